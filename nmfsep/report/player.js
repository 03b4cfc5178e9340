// Plays the mix of the tracks that are heard, chunk after chunk, and the notes, on one clock.
//
// The context runs at the audio's own rate, so chunks join on whole samples. The browser converts
// the finished stream to the sound card's rate. Places in the recording count samples from its
// start, and places on the context's clock count frames.

const LEAD = 0.06; // seconds from scheduling a sound to its start: more is safer, less is snappier
const AHEAD = 3; // seconds kept scheduled, more than the timers of a hidden tab may lag
const POLL = 100; // milliseconds

const delay = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

class Player {
  /** `synth` may be null. `onChange` is called when playing starts, stops, jumps or fails. */
  constructor(chunks, synth, volume, onChange) {
    Object.assign(this, { chunks, synth, volume, onChange, rate: chunks.rate });
    this.playing = false;
    this.unreadable = null; // the file that stopped the playing
    this.tracks = []; // the indices of those that are heard
    this.notesHeard = false;
    this.context = null;
    this.output = null; // the Output of the current mix
    this.position = 0; // the sample at which playing stopped or began
    this.origin = null; // the frame at which sample 0 falls; null while nothing is scheduled
    this.end = 0; // the sample up to which the mix is scheduled
    this.turn = 0; // counts changes, so that work for an earlier state gives up
    this.loading = Promise.resolve();
  }

  /** The seconds of the recording that the speakers have reached. */
  get time() {
    if (this.origin === null) return this.position / this.rate;
    const sample = this.frameIn(-(this.context.outputLatency || 0)) - this.origin;
    return Math.min(Math.max(sample, this.position), this.end) / this.rate;
  }

  frameIn(seconds) {
    return Math.round((this.context.currentTime + seconds) * this.rate);
  }

  /** Browsers let sound begin only from a click or a key, so this is called from one. */
  play() {
    this.context ??= new AudioContext({ sampleRate: this.rate });
    this.context.resume();
    this.playing = true;
    this.unreadable = null;
    this.seek(this.position < this.chunks.samples ? this.time : 0);
  }

  pause() {
    this.playing = false;
    this.seek(this.time);
  }

  seek(time) {
    this.turn++;
    this.position = Math.min(Math.max(Math.round(time * this.rate), 0), this.chunks.samples);
    this.origin = null;
    this.playing &&= this.position < this.chunks.samples;
    this.output?.close(this.frameIn(LEAD / 2));
    this.output = null;
    this.synth?.silence();
    if (this.playing) this.run();
    else setTimeout(() => this.playing || this.context?.suspend(), 1000); // lets the card sleep
    this.onChange();
  }

  /** Change what is heard. The clock runs on, and the old mix plays until the new one is ready. */
  hear(tracks, notesHeard) {
    Object.assign(this, { tracks, notesHeard });
    if (!notesHeard) this.synth?.silence();
    if (this.playing) this.run();
  }

  /** Find out before anybody presses Play whether the audio is there. */
  check() {
    this.load([0], [0]);
  }

  /** Start the current mix, or fade over to it, and keep it going until the next change. */
  async run() {
    const turn = ++this.turn;
    const from = Math.round(this.time * this.rate);
    const mixes = await this.load(this.chunks.covering(from, from + AHEAD * this.rate));
    await delay(0); // Firefox updates its clock only between tasks
    if (turn !== this.turn) return;
    if (this.hasRunOut()) return this.seek(this.end / this.rate);
    const begin = this.frameIn(LEAD + this.context.baseLatency);
    this.origin ??= begin - this.position;
    this.output?.close(begin);
    this.output = new Output(this.context, this.volume, begin);
    for (const mix of mixes.splice(0)) this.schedule(mix);
    while (turn === this.turn) await this.keepAhead(turn);
  }

  /** Whether loading took so long that all that was scheduled has been played. */
  hasRunOut() {
    return this.origin !== null && this.frameIn(LEAD) > this.origin + this.end;
  }

  async keepAhead(turn) {
    const { samples, chunkSamples } = this.chunks;
    const horizon = this.frameIn(AHEAD) - this.origin;
    if (this.notesHeard) {
      const until = Math.min(horizon, this.end) / this.rate;
      this.synth.schedule(this.context, this.origin / this.rate, this.time, until);
    }
    if (this.end < Math.min(horizon, samples)) {
      const mixes = await this.load([this.end / chunkSamples]);
      if (turn !== this.turn) return;
      if (this.hasRunOut()) this.seek(this.end / this.rate);
      else this.schedule(mixes[0]);
    } else if (this.time >= samples / this.rate) {
      this.pause();
    } else {
      await delay(POLL);
    }
  }

  /** The mixes of some chunks. Loads take turns, so that a dragged slider piles none up. */
  load(indices, tracks = this.tracks) {
    const { turn } = this;
    this.loading = this.loading.then(async () => {
      if (turn !== this.turn) return [];
      try {
        return await Promise.all(indices.map((index) => this.chunks.mix(index, tracks)));
      } catch ({ message }) {
        if (turn !== this.turn) return [];
        this.unreadable = message;
        this.pause();
      }
    });
    return this.loading;
  }

  schedule({ first, buffer }) {
    this.output.play(buffer, this.origin + first);
    this.end = first + buffer.length;
  }
}
