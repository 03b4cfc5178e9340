// Joins the page's buttons, keys and playheads to the mixer.

const { start, duration, peak, notes } = JSON.parse(document.getElementById("data").textContent);
const playButton = document.getElementById("play");
const slider = document.getElementById("seek");
const clock = document.getElementById("clock");
const timelines = document.querySelectorAll(".timeline");
const talkers = document.querySelectorAll(".talker");

const tracks = [...document.querySelectorAll(".track")].map((row) => ({
  row,
  audio: row.querySelector("audio"),
  solo: false,
  muted: row.querySelector(".mute").getAttribute("aria-pressed") === "true",
  broken: false,
}));
const mixer = new Mixer(tracks, duration, notes.length ? new Synth(notes, peak) : null, showState);
const trackOf = (talker) => tracks.find(({ row }) => row.dataset.name === talker.dataset.name);

/** Times count from the start of the input file, as in the plot and the tables. */
function timeText(time) {
  const tenths = Math.floor(10 * (start + time) + 1e-6);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

let frame = 0;

function showTime() {
  const { time } = mixer;
  for (const timeline of timelines) timeline.style.setProperty("--at", time / duration);
  slider.value = time;
  slider.setAttribute("aria-valuetext", timeText(time));
  clock.textContent = `${timeText(time)} / ${timeText(duration)}`;
  cancelAnimationFrame(frame);
  if (mixer.playing) frame = requestAnimationFrame(showTime);
}

function showState() {
  playButton.setAttribute("aria-label", mixer.playing ? "Pause" : "Play");
  for (const track of tracks) {
    const { row } = track;
    row.classList.toggle("silent", !mixer.isHeard(track));
    row.querySelector(".solo").setAttribute("aria-pressed", track.solo);
    row.querySelector(".mute").setAttribute("aria-pressed", track.muted);
    if (track.broken) {
      row.querySelector(".timeline").textContent = "Missing, or this browser cannot play it.";
      row.classList.add("broken");
      for (const button of row.querySelectorAll("button")) button.disabled = true;
    }
  }
  for (const talker of talkers) {
    const track = trackOf(talker);
    talker.classList.toggle("playable", Boolean(track));
    talker.classList.toggle("silent", Boolean(track) && !mixer.isHeard(track));
  }
  showTime();
}

function togglePlaying() {
  if (mixer.playing) mixer.pause();
  else mixer.play();
}

function toggle(track, property) {
  track[property] = !track[property];
  mixer.update();
}

/** Hear only this track. Asked again, or with no track, end every solo. */
function isolate(chosen) {
  const already = tracks.every((track) => track.solo === (track === chosen));
  for (const track of tracks) track.solo = track === chosen && !already && !track.broken;
  mixer.update();
}

const KEYS = {
  " ": togglePlaying,
  ArrowLeft: () => mixer.seek(mixer.time - 5),
  ArrowRight: () => mixer.seek(mixer.time + 5),
  Home: () => mixer.seek(0),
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
slider.addEventListener("input", () => mixer.seek(slider.valueAsNumber));
for (const timeline of timelines) {
  timeline.addEventListener("click", ({ clientX }) => {
    const { left, width } = timeline.getBoundingClientRect();
    mixer.seek((duration * (clientX - left)) / width);
  });
}
for (const talker of talkers) {
  talker.addEventListener("click", () => trackOf(talker) && isolate(trackOf(talker)));
}
for (const track of tracks) {
  track.row.querySelector(".solo").addEventListener("click", () => toggle(track, "solo"));
  track.row.querySelector(".mute").addEventListener("click", () => toggle(track, "muted"));
  if (track.audio?.error) mixer.drop(track); // it failed before this script ran
}
mixer.update();
