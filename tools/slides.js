// Fits the slides and turns them. The address holds the slide's number, so Reload and bookmarks keep it.
const slides = [...document.querySelectorAll("main > section")];
let current = 0;

function show(index) {
  current = Math.max(0, Math.min(slides.length - 1, index));
  slides.forEach((slide, i) => slide.classList.toggle("current", i === current));
  history.replaceState(null, "", `#${current + 1}`);
}

// The largest scale at which the content lies inside its frame. A sparse slide grows a little.
function largestScale(content) {
  const fits = (percent) => {
    content.style.setProperty("--scale", percent / 100);
    const narrow = [content, ...content.children].every((part) => part.scrollWidth <= part.clientWidth + 1);
    return narrow && (content.offsetHeight * percent) / 100 <= content.parentElement.clientHeight;
  };
  let percent = 116;
  while (percent > 20 && !fits(percent)) percent -= 2;
  return percent / 100;
}

function fit(slide) {
  const content = slide.querySelector(".content");
  for (const image of content.querySelectorAll("img")) {
    (image.closest(".figure") ?? image).style.setProperty("--natural", `${image.naturalWidth}px`);
  }
  let scale = largestScale(content);
  if (scale < 0.8 && content.querySelectorAll(".figure").length === 1 && content.children.length > 1) {
    content.classList.add("beside");
    const beside = largestScale(content);
    content.classList.toggle("beside", beside > scale);
    scale = Math.max(scale, beside);
  }
  content.style.setProperty("--scale", scale);
  slide.dataset.scale = scale;
}

window.MathJax = {
  // Without these two packages a mistake in a formula is an error that a test can see.
  tex: { inlineMath: [["$", "$"], ["\\(", "\\)"]], packages: { "[-]": ["noundefined", "noerrors"] } },
  options: { enableMenu: false },
  startup: {
    elements: [...document.querySelectorAll(".prose, header")],
    async pageReady() {
      await MathJax.startup.defaultPageReady();
      await Promise.allSettled([...document.images].map((image) => image.decode()));
      slides.forEach(fit);
      document.body.dataset.ready = "";
    },
  },
};

addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.target.matches("input") && event.key.startsWith("Arrow")) return; // these move the slider
  if (event.target.matches("button") && event.key === " ") return; // this presses the button
  if (event.key.toLowerCase() === "f") {
    return document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  }
  const step = {
    ArrowRight: 1, ArrowDown: 1, PageDown: 1, " ": event.shiftKey ? -1 : 1,
    ArrowLeft: -1, ArrowUp: -1, PageUp: -1, Home: -Infinity, End: Infinity,
  }[event.key];
  if (!step) return;
  event.preventDefault();
  document.activeElement.blur();
  show(current + step);
});

let touch = null;
addEventListener("touchstart", (event) => {
  touch = event.touches.length === 1 && !event.target.matches("input") ? event.touches[0] : null;
});
addEventListener("touchend", (event) => {
  if (!touch) return;
  const end = event.changedTouches[0];
  const [dx, dy] = [end.clientX - touch.clientX, end.clientY - touch.clientY];
  if (Math.abs(dx) > Math.max(50, Math.abs(dy))) show(current - Math.sign(dx));
});

document.querySelectorAll("nav button").forEach((button, i) => {
  button.addEventListener("click", () => show(current + (i ? 1 : -1)));
});

const follow = () => show((parseInt(location.hash.slice(1), 10) || 1) - 1);
const resize = () => document.body.style.setProperty("--window", Math.min(innerWidth / 1280, innerHeight / 720));
addEventListener("hashchange", follow);
addEventListener("resize", resize);
follow();
resize();
