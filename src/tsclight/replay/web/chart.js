// The queued vehicles of every run over time, with a cursor at the time on show.

const MARGIN = { left: 46, right: 18, top: 20, bottom: 18 }; // pixels round the plot
const TICK_SECONDS = [5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];

class QueueChart {
  constructor(canvas, episodes, seconds, palette) {
    Object.assign(this, { canvas, episodes, seconds, palette });
    const highest = Math.max(...episodes.map(({ queued }) => queued.reduce((a, b) => Math.max(a, b), 1)));
    this.step = roundStep(highest / 4);
    this.ceiling = Math.ceil(highest / this.step) * this.step;
    this.plot = document.createElement("canvas");
    this.plotDrawnFor = "";
  }

  x(time) {
    return MARGIN.left + ((this.width - MARGIN.left - MARGIN.right) * time) / this.seconds;
  }

  y(queued) {
    return MARGIN.top + (this.height - MARGIN.top - MARGIN.bottom) * (1 - queued / this.ceiling);
  }

  draw(time) {
    [this.width, this.height] = [this.canvas.clientWidth || 1, this.canvas.clientHeight || 1];
    const size = [this.width, this.height, devicePixelRatio].join();
    if (size !== this.plotDrawnFor) {
      this.plotDrawnFor = size;
      const plotPen = clearedPen(this.plot, this.width, this.height);
      this.drawAxes(plotPen);
      this.drawEvents(plotPen);
      for (const episode of this.episodes) this.drawQueue(plotPen, episode);
    }
    const pen = clearedPen(this.canvas, this.width, this.height);
    pen.drawImage(this.plot, 0, 0, this.width, this.height);
    pen.fillStyle = this.palette.text;
    pen.fillRect(this.x(time) - 1, MARGIN.top - 4, 2, this.y(0) - MARGIN.top + 4);
    for (const { queued, seconds, colour } of this.episodes) {
      if (time > seconds) continue;
      pen.fillStyle = colour;
      pen.beginPath();
      pen.arc(this.x(time), this.y(queued[Math.floor(time)]), 4, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  drawAxes(pen) {
    pen.font = "11px system-ui, sans-serif";
    pen.textBaseline = "middle";
    pen.textAlign = "right";
    for (let queued = 0; queued <= this.ceiling; queued += this.height < 80 ? this.ceiling : this.step) {
      pen.fillStyle = this.palette.road;
      pen.fillRect(MARGIN.left, Math.round(this.y(queued)), this.x(this.seconds) - MARGIN.left, 1);
      pen.fillStyle = this.palette.faint_text;
      pen.fillText(queued.toLocaleString("en"), MARGIN.left - 6, this.y(queued));
    }
    pen.textAlign = "left";
    pen.fillText("Queued vehicles. Click or drag to seek.", MARGIN.left, 7);
    pen.textAlign = "center";
    const tick = TICK_SECONDS.find((step) => this.x(step) - MARGIN.left >= 70) ?? this.seconds;
    for (let time = 0; time <= this.seconds; time += tick) {
      pen.fillText(clockText(time), this.x(time), this.height - 6);
    }
  }

  /** A line for each event, under the plot. */
  drawEvents(pen) {
    for (const { kind, start, end } of this.episodes.flatMap((episode) => episode.events)) {
      pen.fillStyle = this.palette[kind];
      const row = ["closed", "slowed", "vehicles"].indexOf(kind);
      pen.fillRect(this.x(start), this.y(0) + 1 + 2 * row, Math.max(this.x(end) - this.x(start), 2), 2);
    }
  }

  drawQueue(pen, { queued, seconds, colour }) {
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = 1.25;
    pen.lineJoin = "round";
    pen.beginPath();
    queued.forEach((count, time) => pen.lineTo(this.x(time), this.y(count)));
    pen.stroke();
    pen.lineTo(this.x(seconds), this.y(0));
    pen.globalAlpha = 0.12;
    pen.fill();
    pen.globalAlpha = 1;
  }
}

function clockText(time) {
  return `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`;
}
