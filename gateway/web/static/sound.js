// The staff desk's sound. A browser plays none before a click, and may ask for one after a reload.

// Each note is a pitch in Hz, or a rest.
export const ALARM = { wave: "square", note_s: 0.2, notes: [988, 740, 988, 740, 988, 740, 988, 740] };
export const TROUBLE = { wave: "triangle", note_s: 0.3, notes: [392, 0, 330, 0, 262] };
export const SAMPLE = { ...ALARM, notes: ALARM.notes.slice(0, 2) };

const VOLUME = 0.3;
// A browser that wants a click never answers `resume`.
const RESUME_MS = 1000;

let context;

export const isPlayable = () => context?.state === "running";

export async function prepare() {
  context ??= new AudioContext();
  await Promise.race([context.resume(), new Promise((done) => setTimeout(done, RESUME_MS))]);
}

export function play({ wave, note_s, notes }) {
  if (!isPlayable()) return; // It would come late, at the next click.
  const start = context.currentTime;
  const tone = new OscillatorNode(context, { type: wave });
  const volume = new GainNode(context, { gain: 0 });
  notes.forEach((hertz, n) => {
    if (hertz) tone.frequency.setValueAtTime(hertz, start + n * note_s);
    volume.gain.setTargetAtTime(hertz && VOLUME, start + n * note_s, 0.005);
  });
  tone.connect(volume).connect(context.destination);
  tone.start(start);
  tone.stop(start + notes.length * note_s);
}
