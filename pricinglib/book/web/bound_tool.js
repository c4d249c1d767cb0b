document.querySelectorAll(".bound-tool:has(.asleep)").forEach((root) => {
  const find = (selector) => root.querySelector(selector);
  const { weeks, regions, size, noise, step, z } = JSON.parse(find('[type="application/json"]').textContent);
  find(".asleep").outerHTML = find('[type="text/html"]').textContent;
  const moves = Array(weeks).fill(0); // 1 for a rise, -1 for a cut
  const status = find('[role="status"]');
  const buttons = moves.map((_, week) => {
    const button = Object.assign(document.createElement("button"), { type: "button", disabled: !week });
    button.onclick = () => { moves[week] = { 0: 1, 1: -1, "-1": 0 }[moves[week]]; update(); };
    return find(".weeks").appendChild(button);
  });

  // One region's Fisher information: each cosine wave's squared price, over its variance.
  function information(logPrice) {
    let total = 0;
    for (let k = 1; k < weeks; k += 1) {
      const wave = logPrice.reduce((sum, price, t) => sum + price * Math.cos((Math.PI * k * (t + 0.5)) / weeks), 0);
      total += ((2 / weeks) * wave ** 2) / (noise ** 2 + step ** 2 / (4 * Math.sin((Math.PI * k) / (2 * weeks)) ** 2));
    }
    return total;
  }

  function update() {
    buttons.forEach((button, week) => {
      button.dataset.move = moves[week];
      button.textContent = { 0: week + 1, 1: "\u25b2", "-1": "\u25bc" }[moves[week]];
      button.setAttribute("aria-label", `Week ${week + 1}: ${["a cut", "no move", "a rise"][moves[week] + 1]}`);
    });
    let height = 0;
    const path = moves.map((move) => (height += move)), reach = Math.max(...path.map(Math.abs), 2) + 0.2;
    find("svg").setAttribute("viewBox", `0 ${-reach} ${weeks} ${2 * reach}`);
    find("path").setAttribute("d", `M0 0${path.map((y, week) => `V${-y}H${week + 1}`).join("")}`);

    const change = find('[name="size"]').valueAsNumber / 100, count = find('[name="regions"]').valueAsNumber;
    const made = moves.filter(Boolean).length;
    delete status.dataset.bound;
    if (!(change > 0 && count >= 1 && Number.isInteger(count))) {
      status.textContent = "Give a size above zero, and a whole number of regions.";
    } else if (!made) {
      status.textContent = "The price never moves, so the sales say nothing about the elasticity. Click a week.";
    } else {
      const bound = (count * information(path.map((y) => y * change))) ** -0.5;
      const short = ((count * made * change ** 2) / Math.sqrt(step ** 4 + 4 * step ** 2 * noise ** 2)) ** -0.5;
      status.dataset.bound = bound;
      status.textContent = [
        `With ${made} move${made > 1 ? "s" : ""} the bound on the error is ${bound.toFixed(3)}, so an honest`,
        `${status.dataset.level} interval is at least ${(2 * z * bound).toFixed(2)} wide.`,
        step ? `The short formula, for moves that lie well apart, gives ${short.toFixed(3)}.` : "",
      ].join(" ");
    }
  }

  find('[name="size"]').value = Number((100 * size).toPrecision(6));
  find('[name="regions"]').value = regions;
  find('[name="clear"]').onclick = () => { moves.fill(0); update(); };
  root.addEventListener("input", update);
  moves[weeks >> 1] = 1;
  update();
});
