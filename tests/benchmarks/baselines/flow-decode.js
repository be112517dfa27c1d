// The function node's "On Message". Output 1 goes to the reader, and output 2 to the broker.
const RECORD_BYTES = 24;
const POLL_MS = 20;
const state = context.get("state");
if (msg.start) return [{ payload: state.read }, null];

const frame = state.pending ? Buffer.concat([state.pending, msg.payload]) : msg.payload;
state.pending = frame.length < 3 || frame.length < frame.readUInt16BE(1) ? frame : null;
if (state.pending) return null;
if (state.crc(frame)) throw new Error("bad checksum");
if (frame[4] === 0x32) return [{ payload: state.read }, null];

const { stream } = state;
const { stringify } = JSON;
const now = new Date().toISOString();
const events = [];
for (let at = 10; at + RECORD_BYTES <= frame.length - 2; at += RECORD_BYTES) {
    const seq = ++state.seq;
    const event = {
        id: `${stream}-gate0-${seq}`,
        stream,
        seq,
        type: "read",
        time: now,
        received: now,
        gateway: "pi",
        reader: "gate0",
        tag: { id: frame.toString("hex", at + 5, at + 13).toUpperCase(), protocol: "iso15693" },
        antennas: [{ port: frame[at + 18], rssi: frame[at + 19] }],
    };
    events.push({ payload: stringify(event) });
}
if (events.length) return [{ payload: state.clear }, events];
setTimeout(() => node.send([{ payload: state.read }, null]), POLL_MS);
return null;
