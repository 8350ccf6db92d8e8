// The player: one simulated clock that drives one pane, or two side by side.

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 5, 20, 100];
const LINGER_SECONDS = 0.3;

class Player {
  constructor(histories) {
    Object.assign(this, { histories, time: 0, playing: false, chosen: -1 });
    // The second side starts with another protocol on the same network, if there is one.
    const rival = histories.findIndex((history, i) => i > 0 && history.network === histories[0].network);
    this.panes = (histories.length > 1 ? [0, Math.max(rival, 1)] : [0]).map((index) => this.addPane(index));
    byId("panes").classList.toggle("two", this.panes.length === 2);
    this.addControls();
    this.reload();
  }

  addPane(index) {
    const pane = new Pane((n) => { this.chosen = n; this.draw(); });
    const which = pane.part(".which");
    which.append(...this.histories.map(({ protocol, network, seed }, i) =>
      html("option", { value: i }, `${protocol}${network && ` on ${network}`}, seed ${seed}`)));
    Object.assign(which, { value: index, hidden: this.histories.length === 1 });
    which.onchange = () => { pane.load(this.histories[which.value]); this.reload(); };
    pane.load(this.histories[index]);
    byId("panes").append(pane.root);
    return pane;
  }

  addControls() {
    byId("speed").append(...SPEEDS.map((speed) => html("option", { value: speed }, `${speed}×`)));
    byId("speed").value = 1;
    byId("play").onclick = () => (this.playing ? this.pause() : this.play());
    byId("step").onclick = () => this.step();
    byId("back").onclick = () => this.back();
    byId("slider").oninput = ({ target }) => this.seek((target.value / target.max) * this.end);
    byId("scale").style.background = `linear-gradient(to right, ${VIRIDIS.map((colour) => `rgb(${colour})`)})`;
    document.onkeydown = (event) => {
      if (event.target.matches("input, select") || event.altKey || event.ctrlKey || event.metaKey) return;
      if (event.key === "ArrowRight") this.step();
      if (event.key === "ArrowLeft") this.back();
    };
  }

  /** Fit the clock, the pace and the colours to the runs on show. */
  reload() {
    const shown = this.panes.map((pane) => pane.history), decades = shown.flatMap((history) => history.decades ?? []);
    this.end = Math.max(...shown.map((history) => history.end));
    this.decades = [Math.min(...decades), Math.max(...decades)];
    // At 1×, an agent wakes up about once in two or three seconds, whatever the scale of the clocks.
    const rates = shown.map(({ steps, start, end }) => steps.filter((s) => s.kind === "wake").length / start.length / end);
    this.pace = Math.min(0.4 / Math.max(...rates.map((rate) => rate || 0)), this.end / 5);
    byId("errors").hidden = !decades.length;
    byId("no-errors").hidden = shown.every((history) => history.decades);
    byId("attackers").hidden = !shown.some((history) => history.attackers.length);
    byId("scale-low").textContent = powerOfTen(this.decades[0]);
    byId("scale-high").textContent = powerOfTen(this.decades[1]);
    this.seek(this.time);
  }

  get speed() {
    return this.pace * byId("speed").value;
  }

  get finished() {
    return this.panes.every((pane) => pane.done === pane.history.steps.length);
  }

  seek(time) {
    this.time = clamp(time, 0, this.end);
    for (const pane of this.panes) pane.done = time > 0 ? pane.history.stepsUntil(this.time) : 0;
    this.draw();
  }

  play() {
    if (this.finished && this.time >= this.end) this.seek(0);
    this.playing = true;
    let before = null;
    const frame = (now) => {
      // A hidden tab gets no frames, and should not jump ahead when it is shown again.
      this.seek(this.time + this.speed * Math.min((now - (before ?? now - 1)) / 1000, 0.25));
      before = now;
      if (this.time >= this.end) this.pause();
      else this.request = requestAnimationFrame(frame);
    };
    this.request = requestAnimationFrame(frame);
    this.draw();
  }

  pause() {
    cancelAnimationFrame(this.request);
    this.playing = false;
    this.draw();
  }

  /** Do the earliest step to come. Where the sides tie, as their shared wake-ups do, both move. */
  step() {
    const next = (pane) => pane.history.steps[pane.done]?.time ?? Infinity;
    if (!this.finished) {
      this.time = Math.min(...this.panes.map(next));
      for (const pane of this.panes) if (next(pane) === this.time) pane.done++;
    }
    this.pause();
  }

  back() {
    const last = (pane) => pane.history.steps[pane.done - 1]?.time ?? 0;
    const latest = Math.max(...this.panes.map(last));
    for (const pane of this.panes) if (pane.done && last(pane) === latest) pane.done--;
    this.time = Math.max(...this.panes.map(last));
    this.pause();
  }

  draw() {
    const linger = this.playing ? LINGER_SECONDS * this.speed : 0;
    for (const pane of this.panes) pane.draw(this.time, linger, this.decades, this.chosen);
    byId("play").textContent = this.playing ? "Pause" : "Play";
    byId("step").disabled = this.finished;
    byId("back").disabled = this.panes.every((pane) => pane.done === 0);
    byId("slider").value = (byId("slider").max * this.time) / (this.end || 1);
    byId("clock").textContent = `t = ${this.time.toFixed(clamp(4 - Math.ceil(Math.log10(this.end || 1)), 1, 9))} s`;
  }
}

if (data.replays.length) {
  byId("replay").hidden = false;
  new Player(data.replays.map((replay) => new RunHistory(replay)));
}
