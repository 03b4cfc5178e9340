// Plays transcribed notes against the recording's clock.

const LOOK_AHEAD = 0.3; // seconds of notes that are scheduled at a time
const HARMONICS = [0, 1, 0.5, 0.3, 0.15, 0.08, 0.04];

class Synth {
  /** `notes` are [onset, offset, pitch, velocity], by onset; `level` is the recording's peak. */
  constructor(notes, level) {
    this.notes = notes;
    this.level = Math.min(level, 1);
    this.context = null;
    this.output = null; // exists only while notes are being played
    this.next = 0;
  }

  /** Browsers let sound begin only from a click or a key, so this is called from one. */
  wake() {
    if (!this.context) {
      this.context = new AudioContext();
      this.timbre = new PeriodicWave(this.context, { imag: HARMONICS });
      this.limiter = new DynamicsCompressorNode(this.context, { threshold: -6, knee: 6 });
      this.limiter.connect(this.context.destination);
    }
    this.context.resume();
  }

  /** Schedule the notes that begin soon after `time`, and at first those that are being held. */
  advance(time) {
    if (!this.context) return;
    if (!this.output) {
      this.output = new GainNode(this.context, { gain: 0.3 * this.level });
      this.output.connect(this.limiter);
      this.next = 0;
    }
    const now = this.context.currentTime;
    // The recording's clock tells what is being heard; the context's runs ahead of the speakers.
    const shift = now - time - (this.context.outputLatency || 0);
    while (this.next < this.notes.length && this.notes[this.next][0] < time + LOOK_AHEAD) {
      const [onset, offset, pitch, velocity] = this.notes[this.next++];
      if (offset + shift > now) {
        this.strike(Math.max(onset + shift, now), offset + shift, pitch, velocity);
      }
    }
  }

  strike(begin, end, pitch, velocity) {
    const frequency = 440 * 2 ** ((pitch - 69) / 12);
    const tone = new OscillatorNode(this.context, { frequency, periodicWave: this.timbre });
    const envelope = new GainNode(this.context, { gain: 0 });
    envelope.gain.setTargetAtTime(0.2 + 0.8 * (velocity / 127) ** 2, begin, 0.002);
    envelope.gain.setTargetAtTime(0, begin + 0.015, 0.9 * (262 / frequency) ** 0.4);
    envelope.gain.setTargetAtTime(0, Math.max(end, begin + 0.03), 0.03);
    tone.connect(envelope).connect(this.output);
    tone.start(begin);
    tone.stop(end + 0.25);
  }

  silence() {
    this.output?.disconnect();
    this.output = null;
  }
}
