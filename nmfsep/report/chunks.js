// Loads the audio that chunks.py wrote, and adds up the tracks that are heard.

const KEPT_CHUNKS = 3; // still encoded, so that a solo need not wait for the disk

class Chunks {
  constructor({ folder, rate, channels, samples, chunkSamples, checksum }) {
    Object.assign(this, { folder, rate, channels, samples, chunkSamples, checksum });
    this.decoder = new OfflineAudioContext(1, 1, rate); // at this rate it resamples nothing
    this.kept = new Map();
  }

  /** The indices of the chunks that hold samples `first` to `last`. */
  covering(first, last) {
    const indices = [];
    const end = Math.min(last + 1, this.samples);
    let index = Math.floor(first / this.chunkSamples);
    while (index * this.chunkSamples < end) indices.push(index++);
    return indices;
  }

  /** The sum of some tracks in one chunk, and its first sample. Once summed, they cannot drift. */
  async mix(index, tracks) {
    const first = index * this.chunkSamples;
    const length = Math.min(this.chunkSamples, this.samples - first);
    const sum = new AudioBuffer({ length, sampleRate: this.rate, numberOfChannels: this.channels });
    try {
      const stored = tracks.length ? await this.load(index) : [];
      const sounding = tracks.map((track) => stored[track]).filter((track) => track !== null);
      await Promise.all(sounding.map((track) => this.addTo(sum, track)));
    } catch (cause) {
      this.kept.delete(index);
      throw new Error(this.file(index), { cause });
    }
    return { first, buffer: sum };
  }

  async addTo(sum, { flac, gain }) {
    const decoded = await this.decoder.decodeAudioData(bytesOf(flac));
    if (decoded.length < sum.length) throw new RangeError("too few samples");
    for (let channel = 0; channel < this.channels; channel++) {
      const [total, samples] = [sum.getChannelData(channel), decoded.getChannelData(channel)];
      for (let i = 0; i < total.length; i++) total[i] += gain * samples[i];
    }
  }

  file(index) {
    return `${this.folder}/${String(index + 1).padStart(4, "0")}.js`;
  }

  async load(index) {
    // With the checksum in the address, no cache can answer with an earlier run's audio.
    const stored = this.kept.get(index) ?? (await runScript(`${this.file(index)}?${this.checksum}`));
    this.kept.delete(index);
    this.kept.set(index, stored);
    if (this.kept.size > KEPT_CHUNKS) this.kept.delete(this.kept.keys().next().value);
    return stored;
  }
}

/** A chunk's script leaves its tracks on its own element. */
function runScript(address) {
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = address;
    script.onload = script.onerror = () => {
      if (script.tracks) resolve(script.tracks);
      else reject(new Error("the script did not run"));
      delete script.tracks; // elements are collected late
      script.remove();
    };
    document.head.append(script);
  });
}

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes.buffer;
}
