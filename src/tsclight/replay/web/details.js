// The panel of one junction: its name, and for each run its queue and its light phases over time.

const PHASE_COLOURS = ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#c9d1dc"];
const BAND = 9; // pixels of height for a run's phases

class JunctionDetails {
  constructor(element, episodes, seconds, palette) {
    Object.assign(this, { element, episodes, seconds, palette });
    this.canvas = element.querySelector("canvas");
    this.select(null);
  }

  /** Show the junction with this id, or none. */
  select(id) {
    this.id = id;
    this.element.hidden = id === null;
    this.element.querySelector("h2").textContent = id;
    this.runs = this.episodes
      .map((episode) => ({ episode, junction: episode.streets.junctionIds.indexOf(id) }))
      .filter(({ junction }) => junction >= 0)
      .map((run) => ({ ...run, queue: run.episode.queueAt(run.junction) }));
    this.highest = Math.max(1, ...this.runs.map(({ queue }) => queue.reduce((a, b) => Math.max(a, b), 0)));
  }

  /** The chart shows ten minutes round `time`, so that single phases can be told apart. */
  draw(time) {
    if (this.id === null) return;
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const pen = clearedPen(this.canvas, width, height);
    const span = Math.min(this.seconds, 600);
    const first = Math.floor(clamp(time - span / 2, 0, this.seconds - span));
    const floor = height - 14 - this.runs.length * (BAND + 2);
    const x = (second) => (width * (second - first)) / span;
    const lines = this.runs.map(({ episode, junction, queue }, place) => {
      const last = Math.min(first + span, episode.seconds);
      const intersection = episode.streets.junctions[junction];
      pen.strokeStyle = episode.colour;
      pen.beginPath();
      for (let second = first; second <= last; second++) {
        pen.lineTo(x(second), 2 + (floor - 4) * (1 - queue[second] / this.highest));
      }
      pen.stroke();
      const lit = episode.streets.signalled[intersection];
      for (let second = first; lit && second < last; second++) {
        pen.fillStyle = this.phaseColour(episode, intersection, second);
        pen.fillRect(x(second), floor + place * (BAND + 2), width / span + 0.5, BAND);
      }
      const line = document.createElement("span");
      line.style.color = episode.colour;
      line.textContent = `${queue[Math.min(Math.floor(time), episode.seconds)]} queued, `;
      line.textContent += lit ? `light phase ${episode.phase(intersection, time)}` : "no signal";
      return line;
    });
    this.element.querySelector("p").replaceChildren(...lines);
    pen.fillStyle = this.palette.text;
    pen.fillRect(x(time) - 0.5, 0, 1, height - 14);
    pen.fillStyle = this.palette.faint_text;
    pen.font = "11px system-ui, sans-serif";
    pen.fillText(`queue, up to ${this.highest}`, 2, 10);
    const labels = { left: clockText(first), center: "phases", right: clockText(first + span) };
    Object.entries(labels).forEach(([align, text], place) => {
      pen.textAlign = align;
      pen.fillText(text, (place * width) / 2, height - 2);
    });
  }

  /** A change of phase, in which nothing but right turns may go, is dark. */
  phaseColour(episode, intersection, second) {
    const action = episode.streets.phaseNumbers[intersection][episode.phase(intersection, second)];
    return action < 0 ? this.palette.road : PHASE_COLOURS[action % PHASE_COLOURS.length];
  }
}
