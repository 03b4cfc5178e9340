// Run in a report before Play is pressed: records what its AudioContext sends to the speakers.

const RECORDER = `registerProcessor("recorder", class extends AudioWorkletProcessor {
  process([channels]) {
    this.port.postMessage([currentFrame, channels]);
    return true;
  }
})`;

const spy = (window.spy = {
  context: null,
  held: false,
  starts: [], // the frames on which buffers were told to start
  firstStart: null, // the first of those since the page was opened
  errors: [],
  lateness: 0, // seconds by which the next buffer starts late, as on a busy computer

  after: (milliseconds, action) => new Promise((go) => setTimeout(go, milliseconds)).then(action),

  seek(time) {
    const slider = document.getElementById("seek");
    slider.value = time;
    slider.dispatchEvent(new Event("input"));
  },

  /** Like a slow disk: the next chunk comes only when `deliver` is called. */
  withholdChunk() {
    document.head.append = (script) => {
      delete document.head.append;
      this.deliver = () => document.head.append(script);
    };
  },

  async hold() {
    Object.assign(this, { held: true, starts: [] });
    await this.context?.suspend();
  },

  release() {
    this.held = false;
    this.context.resume();
  },

  async record(samples) {
    const { context } = this;
    await (context.ready ??= context.audioWorklet.addModule(`data:text/javascript,${encodeURIComponent(RECORDER)}`));
    const stereo = { channelCount: 2, channelCountMode: "explicit" };
    const recorder = new AudioWorkletNode(context, "recorder", stereo);
    context.destination.connect(recorder).connect(context.speakers);
    const first = Math.min(...this.starts);
    const sound = [Array(samples).fill(0), Array(samples).fill(0)];
    await new Promise((done) => {
      recorder.port.onmessage = ({ data: [frame, channels] }) => {
        if (this.held) return;
        channels.forEach((channel, side) =>
          channel.forEach((value, i) => {
            if (frame + i >= first && frame + i < first + samples) sound[side][frame + i - first] = value;
          }),
        );
        if (frame >= first + samples) done();
      };
      this.release();
    });
    await this.hold();
    recorder.port.onmessage = null;
    context.destination.disconnect(recorder);
    return sound;
  },
});

window.AudioContext = class extends AudioContext {
  constructor(options) {
    super(options);
    this.speakers = super.destination;
    Object.defineProperty(this, "destination", { value: new GainNode(this) });
    this.destination.connect(this.speakers);
    spy.context = this;
    if (spy.held) this.suspend();
  }

  resume() {
    return spy.held ? Promise.resolve() : super.resume();
  }
};

const { start } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (when, offset) {
  spy.starts.push(Math.round(when * this.context.sampleRate));
  spy.firstStart ??= spy.starts[0];
  start.call(this, when + spy.lateness, offset);
  spy.lateness = 0;
};

for (const name of ["error", "unhandledrejection", "securitypolicyviolation"]) {
  addEventListener(name, (event) => spy.errors.push(`${name}: ${event.message ?? event.reason}`));
}
