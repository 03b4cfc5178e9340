// Plays transcribed notes on the player's clock.

const HARMONICS = [0, 1, 0.5, 0.3, 0.15, 0.08, 0.04];
const LIMITER_DELAY = 0.006; // seconds by which a DynamicsCompressorNode looks ahead

class Synth {
  /** `notes` are [onset, offset, pitch, velocity], by onset; `level` is the recording's peak. */
  constructor(notes, level) {
    this.notes = notes;
    this.level = Math.min(level, 1);
    this.context = null;
    this.output = null; // exists only while notes are being played
    this.next = 0;
  }

  /**
   * Schedule the notes that begin before `until`, and at first those that are held at `time`.
   * These are seconds of the recording, whose start falls at the context's time `origin`.
   */
  schedule(context, origin, time, until) {
    if (!this.context) this.connect(context);
    if (!this.output) {
      this.output = new GainNode(context, { gain: 0.3 * this.level });
      this.output.connect(this.limiter);
      this.next = 0;
    }
    const shift = origin - LIMITER_DELAY;
    const earliest = Math.max(time + shift, context.currentTime);
    while (this.next < this.notes.length && this.notes[this.next][0] < until) {
      const [onset, offset, pitch, velocity] = this.notes[this.next++];
      if (offset + shift > earliest) {
        this.strike(Math.max(onset + shift, earliest), offset + shift, pitch, velocity);
      }
    }
  }

  connect(context) {
    this.context = context;
    this.timbre = new PeriodicWave(context, { imag: HARMONICS });
    this.limiter = new DynamicsCompressorNode(context, { threshold: -6, knee: 6 });
    this.limiter.connect(context.destination);
  }

  strike(begin, end, pitch, velocity) {
    const frequency = 440 * 2 ** ((pitch - 69) / 12);
    if (frequency >= this.context.sampleRate / 2) return;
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
