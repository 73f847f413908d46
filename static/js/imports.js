// A large file takes minutes to send: refuse one that is too large at once, and send the others only once.
(() => {
  const form = document.getElementById("upload");
  if (!form) return;
  const { file } = form.elements;
  const showSending = (isSending) => {
    form.querySelector("button").disabled = isSending;
    form.querySelector("[data-while-sending]").hidden = !isSending;
  };
  file.addEventListener("change", () => {
    file.setCustomValidity(file.files[0]?.size > Number(file.dataset.largest) ? file.dataset.tooLarge : "");
    file.reportValidity();
  });
  form.addEventListener("submit", () => showSending(true));
  addEventListener("pageshow", () => showSending(false));
})();
