// The one clock, and the controls that move it and the cameras.

const byId = (id) => document.getElementById(id);

class Player {
  constructor(episodes, palette) {
    this.episodes = episodes;
    this.seconds = Math.max(...episodes.map((episode) => episode.seconds));
    this.time = 0;
    this.playing = false;
    this.lastTick = null;
    this.frameAsked = false;
    this.panels = [...document.querySelectorAll(".run")];
    const networks = [...new Set(episodes.map((episode) => episode.streets))];
    this.cameras = networks.map((streets) => new Camera(streets, () => this.redraw()));
    const choose = (id) => this.select(id);
    this.maps = episodes.map((episode, run) => {
      const camera = this.cameras[networks.indexOf(episode.streets)];
      return new MapView(this.panels[run].querySelector(".map"), episode, camera, palette, choose);
    });
    this.chart = new QueueChart(byId("chart"), episodes, this.seconds, palette);
    this.details = new JunctionDetails(byId("details"), episodes, this.seconds, palette);
    this.connectClock();
    this.connectCameras();
    this.connectJunctions();
    this.connectKeys();
    new ResizeObserver(() => this.redraw()).observe(document.body);
  }

  connectClock() {
    const seek = byId("seek");
    seek.max = this.seconds;
    seek.style.left = `${MARGIN.left}px`;
    seek.style.width = `calc(100% - ${MARGIN.left + MARGIN.right}px)`;
    seek.addEventListener("input", () => this.seek(seek.valueAsNumber));
    byId("play").addEventListener("click", () => this.setPlaying(!this.playing));
    byId("play").disabled = false;
  }

  connectCameras() {
    const onClick = (id, move) => byId(id).addEventListener("click", () => this.cameras.forEach(move));
    onClick("zoom-in", (camera) => camera.magnify(1.6));
    onClick("zoom-out", (camera) => camera.magnify(1 / 1.6));
    onClick("fit", (camera) => camera.moveTo(0, 0, 1));
  }

  /** The menu lists the signals with the longest mean queues, then all signals, then the other junctions. */
  connectJunctions() {
    const junctions = new Map();
    for (const { streets, meanQueues } of this.episodes) {
      streets.junctionIds.forEach((id, place) => {
        const queue = Math.max(meanQueues[place], junctions.get(id)?.queue ?? 0);
        junctions.set(id, { id, queue, lit: streets.signalled[streets.junctions[place]] });
      });
    }
    this.junctionIds = [...junctions.keys()];
    const places = new Map(this.junctionIds.map((id, place) => [id, place]));
    const signals = [...junctions.values()].filter(({ lit }) => lit);
    const worst = signals.length > 1 ? [...signals].sort((a, b) => b.queue - a.queue).slice(0, 10) : [];
    const groups = {
      "Longest mean queues": worst.map(({ id, queue }) => [`${id} (${queue.toFixed(1)})`, id]),
      Signals: signals.map(({ id }) => [id, id]),
      "Junctions with no signal": [...junctions.values()].filter(({ lit }) => !lit).map(({ id }) => [id, id]),
    };
    const menu = byId("junction");
    for (const [label, entries] of Object.entries(groups).filter(([, entries]) => entries.length)) {
      const group = Object.assign(document.createElement("optgroup"), { label });
      group.append(...entries.map(([text, id]) => new Option(text, places.get(id))));
      menu.append(group);
    }
    menu.addEventListener("change", () => {
      this.select(this.junctionIds[menu.value] ?? null);
      for (const camera of this.cameras) {
        const junction = camera.streets.junctionIds.indexOf(this.details.id);
        if (junction >= 0) camera.showJunction(junction);
      }
    });
    byId("close").addEventListener("click", () => this.select(null));
  }

  select(id) {
    this.details.select(id);
    byId("junction").value = id === null ? "" : this.junctionIds.indexOf(id);
    this.redraw();
  }

  /** The keys act on the replay whichever control has the focus. Enter, and up and down, work that control. */
  connectKeys() {
    const click = (id) => () => byId(id).click();
    const skip = (seconds) => (event) => this.seek(Math.floor(this.time) + seconds * (event.shiftKey ? 60 : 1));
    const actions = {
      " ": click("play"),
      "+": click("zoom-in"),
      "=": click("zoom-in"),
      "-": click("zoom-out"),
      0: click("fit"),
      Escape: click("close"),
      ArrowLeft: skip(-1),
      ArrowRight: skip(1),
    };
    addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || !actions[event.key]) return;
      event.preventDefault();
      actions[event.key](event);
    });
    addEventListener("keyup", (event) => event.key === " " && event.preventDefault()); // or Firefox clicks
  }

  setPlaying(playing) {
    if (playing && this.time === this.seconds) this.time = 0;
    this.playing = playing;
    this.lastTick = null;
    byId("play").textContent = playing ? "Pause" : "Play";
    this.redraw();
  }

  seek(time) {
    this.time = clamp(time, 0, this.seconds);
    this.redraw();
  }

  redraw() {
    if (this.frameAsked) return;
    this.frameAsked = true;
    requestAnimationFrame((now) => {
      this.frameAsked = false;
      if (this.playing) this.tick(now);
      this.draw();
    });
  }

  tick(now) {
    // A hidden tab gets no frames, and must not leap ahead when it is shown again.
    const elapsed = Math.min((now - (this.lastTick ?? now)) / 1000, 0.5);
    this.lastTick = now;
    this.seek(this.time + elapsed * byId("speed").value);
    if (this.time === this.seconds) this.setPlaying(false);
  }

  draw() {
    for (const map of this.maps) map.draw(this.time, this.details.id);
    this.chart.draw(this.time);
    this.details.draw(this.time);
    // Browsers limit how often a page may change its address.
    this.addressTimer ??= setTimeout(() => {
      this.addressTimer = null;
      writeAddress(this);
    }, 350);
    const second = Math.floor(this.time);
    byId("seek").value = second;
    byId("clock").textContent = `${clockText(second)} / ${clockText(this.seconds)}`;
    this.episodes.forEach((episode, run) => {
      for (const cell of this.panels[run].querySelectorAll("[data-count]")) {
        cell.textContent = episode[cell.dataset.count][Math.min(second, episode.seconds)].toLocaleString("en");
      }
    });
    const [first, other] = this.episodes.map(({ queued, seconds }) => queued[Math.min(second, seconds)]);
    const gap = byId("queued-gap");
    if (gap) gap.textContent = (other - first).toLocaleString("en", { signDisplay: "exceptZero" }).replace("-", "−");
  }
}

try {
  const { maps, runs, palette } = JSON.parse(byId("data").textContent);
  byId("data").remove();
  const streets = await Promise.all(maps.map(async (map) => new Streets(await unpack(map))));
  const episodes = await Promise.all(runs.map(async (run) => new Episode(await unpack(run), streets[run.map])));
  const player = new Player(episodes, palette);
  const hasMoment = readAddress(player);
  addEventListener("hashchange", () => readAddress(player));
  player.setPlaying(!hasMoment && !matchMedia("(prefers-reduced-motion: reduce)").matches);
} catch (error) {
  byId("clock").textContent = `This replay cannot be played: ${error.message}`;
  throw error;
}
