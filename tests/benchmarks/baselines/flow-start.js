// The function node's "On Start".
const table = Uint16Array.from({ length: 256 }, (_, crc) => {
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0x8408 : crc >> 1;
    return crc;
});

function crc(bytes) {
    let value = 0xffff;
    for (let at = 0; at < bytes.length; at++) value = (value >> 8) ^ table[(value ^ bytes[at]) & 255];
    return value;
}

function request(...body) {
    const frame = Buffer.from([2, 0, body.length + 6, 255, ...body, 0, 0]);
    frame.writeUInt16LE(crc(frame.subarray(0, -2)), frame.length - 2);
    return frame;
}

context.set("state", {
    crc,
    read: request(0x22, 0, 255),
    clear: request(0x32),
    stream: Math.random().toString(16).slice(2, 14),
    seq: 0,
    pending: null,
});
