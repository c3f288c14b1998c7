// Swaps each chart's image for a live chart as it nears the screen. The image stays if that fails.
const specs = JSON.parse(document.getElementById("pvakit-charts").textContent);
const labels = new Map();

async function enliven(image) {
  const chart = document.createElement("div");
  await vegaEmbed(chart, specs[labels.get(image)], { actions: false, renderer: "svg" });
  chart.classList.add("live-chart");
  chart.setAttribute("role", "img");
  chart.setAttribute("aria-label", image.alt);
  // The same size as the image, so that the page does not move.
  const svg = chart.querySelector("svg");
  svg.style.cssText += `;width:${image.width}px;max-width:100%;height:auto`;
  image.after(chart);
  image.style.display = "none";
}

const observer = new IntersectionObserver(
  (entries) => {
    for (const entry of entries.filter((entry) => entry.isIntersecting)) {
      observer.unobserve(entry.target);
      entry.target.decode().then(() => enliven(entry.target)).catch(console.warn);
    }
  },
  { rootMargin: "400px" },
);

for (const label of Object.keys(specs)) {
  const image = document.getElementById(label)?.querySelector("img");
  if (image) {
    labels.set(image, label);
    observer.observe(image);
  }
}
