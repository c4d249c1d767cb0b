// The slides are one scrolling page, so they work by touch and without this script. It adds the keys.
const slides = [...document.querySelectorAll("section")];
const STEPS = { ArrowRight: 1, ArrowDown: 1, PageDown: 1, " ": 1, ArrowLeft: -1, ArrowUp: -1, PageUp: -1 };

addEventListener("keydown", (event) => {
  const usedByControl = event.key === " " ? "button, input" : event.key.startsWith("Arrow") && '[type="range"]';
  if (!(event.key in STEPS) || event.altKey || event.metaKey || (usedByControl && event.target.matches(usedByControl))) return;
  event.preventDefault();
  const shown = slides.findLastIndex((slide) => slide.getBoundingClientRect().top < innerHeight / 2);
  document.activeElement.blur();
  const step = event.key === " " && event.shiftKey ? -1 : STEPS[event.key];
  slides[shown + step]?.scrollIntoView();
});
