// Keeps the tracks in step, and decides which are heard.
//
// A page opened from disk may not read samples, so each track is an <audio> element with a clock
// of its own. The input always runs, heard or not, and the others are steered to follow it.

const IN_STEP = 0.002; // seconds of drift that are let be
const LOST = 0.08; // seconds of drift after which all tracks start again together
const STEER = 0.005; // the change of speed that closes a smaller gap, too little to hear
const ADRIFT = 0.008; // seconds of drift that are heard as an echo, as after a start
const CATCH_UP = 0.06; // the change of speed that closes such a gap, at the same pitch

class Mixer {
  /** A track is {audio, solo, muted, broken}; the first is the input, and the notes have no audio. */
  constructor(tracks, duration, synth, onChange) {
    Object.assign(this, { tracks, duration, synth, onChange });
    this.playing = false;
    this.position = 0; // where playing stopped, or is about to begin
    this.running = []; // the elements that are playing, the clock first
    this.attempt = 0; // counts starts, so that an overtaken one gives up
    for (const track of tracks.filter(({ audio }) => audio)) {
      track.eager = track.audio.preload !== "none";
      track.audio.preservesPitch = false;
      track.audio.addEventListener("error", () => this.drop(track));
      track.audio.addEventListener("ended", () => this.finish());
      // Media keys and unplugged headphones pause elements behind our back.
      track.audio.addEventListener("pause", ({ target }) => {
        if (this.running.includes(target) && target.paused && !target.ended) this.pause();
      });
    }
    setInterval(() => this.tick(), 50);
  }

  get time() {
    return this.running.length ? this.running[0].currentTime : this.position;
  }

  isHeard(track) {
    if (track.broken) return false;
    return this.tracks.some(({ solo }) => solo) ? track.solo : !track.muted;
  }

  get needed() {
    return this.tracks
      .filter((track) => track.audio && !track.broken && (track.eager || this.isHeard(track)))
      .map(({ audio }) => audio);
  }

  /** Call after changing any track's `solo` or `muted`. */
  update() {
    for (const track of this.tracks) {
      if (track.audio) track.audio.muted = !this.isHeard(track);
      else if (!this.isHeard(track)) this.synth.silence();
    }
    const { needed, running } = this;
    const same = needed.length === running.length && needed.every((a) => running.includes(a));
    if (this.playing && !same) this.seek(this.time);
    this.onChange();
  }

  drop(track) {
    Object.assign(track, { broken: true, solo: false });
    if (!this.tracks.some((other) => this.isHeard(other))) this.tracks[0].muted = false;
    this.update();
  }

  play() {
    this.playing = true;
    this.synth?.wake();
    this.seek(this.position < this.duration ? this.position : 0);
  }

  pause() {
    this.playing = false;
    this.seek(this.time);
  }

  finish() {
    if (!this.running.length) return;
    this.playing = false;
    this.seek(this.duration);
  }

  /** Stop every track, and if playing start them in one go, once all are ready at `time`. */
  async seek(time) {
    const attempt = ++this.attempt;
    const elements = this.needed;
    this.position = Math.min(Math.max(time, 0), this.duration);
    this.playing &&= elements.length > 0 && this.position < this.duration;
    for (const audio of this.running.splice(0)) audio.pause();
    this.synth?.silence();
    for (const audio of elements) {
      if (audio.preload === "none") audio.preload = "auto";
      audio.playbackRate = 1;
      audio.currentTime = this.position;
    }
    this.onChange();
    if (!this.playing) return;
    // Phones load nothing until an element is played, so the wait is bounded.
    const deadline = performance.now() + 700;
    const waiting = (audio) => audio.seeking || audio.readyState < audio.HAVE_FUTURE_DATA;
    while (elements.some(waiting) && performance.now() < deadline) {
      await new Promise((resolve) => setTimeout(resolve, 5));
      if (attempt !== this.attempt) return;
    }
    this.running = elements;
    this.started = this.position;
    for (const audio of elements) {
      audio.play().catch(({ name }) => name === "NotAllowedError" && this.pause());
    }
  }

  tick() {
    const [clock, ...followers] = this.running;
    if (!clock || clock.currentTime <= this.started) return;
    if (this.tracks.some((track) => !track.audio && this.isHeard(track))) {
      this.synth.advance(clock.currentTime);
    }
    if (clock.currentTime < this.started + 0.3) return; // clocks are coarse as they start
    for (const audio of followers) {
      const lead = audio.currentTime - clock.currentTime;
      if (Math.abs(lead) > LOST) return void this.seek(clock.currentTime);
      const change = Math.abs(lead) > ADRIFT ? CATCH_UP : Math.abs(lead) > IN_STEP ? STEER : 0;
      const rate = 1 - change * Math.sign(lead);
      if (audio.playbackRate === rate) continue;
      audio.preservesPitch = change === CATCH_UP;
      audio.playbackRate = rate;
    }
  }
}
