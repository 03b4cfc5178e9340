// Joins the page's buttons, keys and playheads to the player.

const data = JSON.parse(document.getElementById("data").textContent);
const { start, duration, peak, notes } = data;
const playButton = document.getElementById("play");
const slider = document.getElementById("seek");
const clock = document.getElementById("clock");
const trouble = document.getElementById("trouble");
const timelines = document.querySelectorAll(".timeline");
const talkers = document.querySelectorAll(".talker");

const tracks = [...document.querySelectorAll(".track")].map((row) => ({
  row,
  audio: "audio" in row.dataset ? Number(row.dataset.audio) : null, // the notes have none
  solo: false,
  muted: row.querySelector(".mute").getAttribute("aria-pressed") === "true",
}));
const synth = notes.length ? new Synth(notes, peak) : null;
const volume = 1 / Math.max(peak, 1); // float audio may pass full scale
const player = new Player(new Chunks(data.audio), synth, volume, showState);
const isHeard = (track) => (tracks.some(({ solo }) => solo) ? track.solo : !track.muted);
const trackOf = (talker) => tracks.find(({ row }) => row.dataset.name === talker.dataset.name);

/** Times count from the start of the input file, as in the plot and the tables. */
function timeText(time) {
  const tenths = Math.floor(10 * (start + time) + 1e-6);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

let frame = 0;

function showTime() {
  const { time } = player;
  for (const timeline of timelines) timeline.style.setProperty("--at", time / duration);
  slider.value = time;
  slider.setAttribute("aria-valuetext", timeText(time));
  clock.textContent = `${timeText(time)} / ${timeText(duration)}`;
  cancelAnimationFrame(frame);
  if (player.playing) frame = requestAnimationFrame(showTime);
}

function showState() {
  playButton.setAttribute("aria-label", player.playing ? "Pause" : "Play");
  trouble.hidden = !player.unreadable;
  trouble.querySelector("code").textContent = player.unreadable;
  for (const track of tracks) {
    const { row } = track;
    row.classList.toggle("silent", !isHeard(track));
    row.querySelector(".solo").setAttribute("aria-pressed", track.solo);
    row.querySelector(".mute").setAttribute("aria-pressed", track.muted);
  }
  for (const talker of talkers) {
    const track = trackOf(talker);
    talker.classList.toggle("playable", Boolean(track));
    talker.classList.toggle("silent", Boolean(track) && !isHeard(track));
  }
  showTime();
}

function applyMix() {
  const heard = tracks.filter(isHeard).map(({ audio }) => audio);
  player.hear(heard.filter((audio) => audio !== null), heard.includes(null));
  showState();
}

function togglePlaying() {
  if (player.playing) player.pause();
  else player.play();
}

function toggle(track, property) {
  track[property] = !track[property];
  applyMix();
}

/** Hear only this track. Asked again, or with no track, end every solo. */
function isolate(chosen) {
  const already = tracks.every((track) => track.solo === (track === chosen));
  for (const track of tracks) track.solo = track === chosen && !already;
  applyMix();
}

const KEYS = {
  " ": togglePlaying,
  ArrowLeft: () => player.seek(player.time - 5),
  ArrowRight: () => player.seek(player.time + 5),
  Home: () => player.seek(0),
  Escape: () => isolate(null),
};
tracks.slice(0, 10).forEach((track, digit) => (KEYS[digit] = () => isolate(track)));

document.addEventListener("keydown", (event) => {
  const pressesButton = event.key === " " && event.target.matches("button");
  if (event.ctrlKey || event.metaKey || event.altKey || pressesButton) return;
  if (!Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key]();
});

// After a click on Solo or Mute, Space should still pause, not press that button again.
document.addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());

playButton.addEventListener("click", togglePlaying);
slider.addEventListener("input", () => player.seek(slider.valueAsNumber));
for (const timeline of timelines) {
  timeline.addEventListener("click", ({ clientX }) => {
    const { left, width } = timeline.getBoundingClientRect();
    player.seek((duration * (clientX - left)) / width);
  });
}
for (const talker of talkers) {
  talker.addEventListener("click", () => trackOf(talker) && isolate(trackOf(talker)));
}
for (const track of tracks) {
  track.row.querySelector(".solo").addEventListener("click", () => toggle(track, "solo"));
  track.row.querySelector(".mute").addEventListener("click", () => toggle(track, "muted"));
}
applyMix();
player.check();
