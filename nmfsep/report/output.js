// One stretch of sound on its way to the speakers: it fades in, plays buffers, and fades out.

const FADE = 0.005; // seconds, against clicks
const HURRIED = 0.25; // seconds from `begin`, within which a busy computer may start a source late

class Output {
  /** Nothing sounds before the context's frame `begin`. */
  constructor(context, volume, begin) {
    Object.assign(this, { context, begin, rate: context.sampleRate });
    this.sources = new Map(); // each with the frame on which it ends
    // One fader for each end, so that the two fades may come in any order.
    this.opening = new GainNode(context, { gain: 0 });
    this.closing = new GainNode(context);
    this.opening.connect(this.closing).connect(context.destination);
    this.fade(this.opening, 0, volume, begin);
  }

  /** Play a buffer whose first sample falls on `frame`. */
  play(buffer, frame) {
    const [from, to] = [Math.max(frame, this.begin), frame + buffer.length];
    // A source that starts late stays late, so the one that is in a hurry is kept short.
    const cut = Math.min(Math.max(this.begin + Math.round(HURRIED * this.rate), from), to);
    this.playPart(buffer, frame, from, cut);
    this.playPart(buffer, frame, cut, to);
  }

  playPart(buffer, frame, from, to) {
    if (from >= to) return;
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(this.opening);
    source.start(from / this.rate, (from - frame) / this.rate);
    source.stop(to / this.rate);
    source.onended = () => this.sources.delete(source);
    this.sources.set(source, to);
  }

  /** If another opens on the same frame, what both play goes on unchanged. */
  close(frame) {
    this.fade(this.closing, 1, 0, frame);
    for (const [source, to] of this.sources) {
      source.stop(Math.min(to / this.rate, frame / this.rate + 2 * FADE));
    }
  }

  fade({ gain }, from, to, frame) {
    gain.setValueAtTime(from, frame / this.rate);
    gain.linearRampToValueAtTime(to, frame / this.rate + FADE);
  }
}
