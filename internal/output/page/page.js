// Each picture is a window onto a sheet that has all slices and frames. The controls move the window.
const form = document.querySelector(".controls");
const { component, view, slice, position, frame, time, play } = form.elements;

function show() {
  const shown = view ? Number(view.value) : 0;
  const { Normal, Positions, Width, Height } = views[shown];
  if (slice) {
    slice.max = Positions.length - 1;
    position.value = `${Normal} = ${Positions[slice.value]}`;
  }
  if (frame) {
    frame.max = times.length - 1;
    time.value = `t = ${times[frame.value]}`;
  }
  const box = [(slice?.value ?? 0) * Width + 0.5, (frame?.value ?? 0) * Height + 0.5, Width - 1, Height - 1];
  for (const figure of document.querySelectorAll("figure")) {
    figure.hidden = !["", component?.value].includes(figure.dataset.component);
  }
  for (const picture of document.querySelectorAll(".picture")) {
    picture.hidden = Number(picture.dataset.view) !== shown;
    picture.querySelector("svg").setAttribute("viewBox", box.join(" "));
  }
}

let timer = 0;
play?.addEventListener("click", () => {
  clearInterval(timer);
  timer = timer ? 0 : setInterval(() => {
    frame.value = (Number(frame.value) + 1) % times.length;
    show();
  }, 160);
  play.textContent = timer ? "pause" : "play";
});
form.addEventListener("input", show);
form.hidden = form.elements.length === 0;
show();
