// root: the element around the controls and the image, which starts at the start position's frame.
// frames: the other images, by position ("0,2"). single: only one control may leave its start.
(root, frames, single) => {
  const inputs = [...root.querySelectorAll("input")];
  const image = root.querySelector("img");
  frames[inputs.map((input) => input.defaultValue)] = image.src;
  const show = (moved) => {
    for (const input of inputs) {
      if (single && input !== moved) input.value = input.defaultValue;
      const text = JSON.parse(input.dataset.readouts)[input.value];
      input.nextElementSibling.textContent = text;
      input.setAttribute("aria-valuetext", text);
    }
    image.src = frames[inputs.map((input) => input.value)];
  };
  root.addEventListener("input", (event) => show(event.target));
  show(null);
};
