// Names the two controls that Django's admin leaves nameless for a screen reader.
addEventListener("DOMContentLoaded", () => {
  const search = document.getElementById("searchbar");
  search?.setAttribute("aria-label", search.labels[0].querySelector("img").alt);

  // jQuery runs this after the admin's own handler, which draws the autocomplete boxes.
  window.django?.jQuery(() => {
    for (const select of document.querySelectorAll("select.admin-autocomplete")) {
      const parts = select.nextElementSibling?.querySelectorAll("[role=combobox], [role=textbox]") ?? [];
      for (const part of parts) part.setAttribute("aria-label", select.labels[0]?.textContent ?? select.name);
    }
  });
});
