// Choosing or clearing a patient shows their set at once. Select2 reports only through jQuery.
django.jQuery("#id_scope").on("change", () => document.getElementById("scope").submit());

document.querySelector("[data-confirm]")?.addEventListener("submit", (event) => {
  if (!confirm(event.target.dataset.confirm)) event.preventDefault();
});
