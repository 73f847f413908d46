// Links to the patient page's panels. Most arrive after the page does, and some patients lack some.
(() => {
  const contents = document.getElementById("contents");

  function list() {
    const panels = [...document.querySelectorAll(".patient-layout section[id]")];
    if (panels.length === contents.children.length) return;
    panels.sort((a, b) => a.matches(".side *") - b.matches(".side *"));
    const link = (panel) => Object.assign(document.createElement("a"), { href: `#${panel.id}`, textContent: panel.querySelector("h2").textContent });
    contents.replaceChildren(...panels.map(link));
  }

  document.addEventListener("htmx:afterSettle", list);
  list();
})();
