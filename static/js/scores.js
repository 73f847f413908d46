// Countdowns and the Print button. A countdown with no button runs from the moment the page loads.
(() => {
  function beep(audio) {
    const tone = audio.createOscillator();
    tone.connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 0.4);
  }

  for (const countdown of document.querySelectorAll("[data-countdown]")) {
    const seconds = Number(countdown.dataset.countdown);
    const [clock, status, button] = ["[role=timer]", "[role=status]", "button"].map((s) => countdown.querySelector(s));
    const show = (left) => (clock.textContent = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`);
    let ticker, audio;

    function start() {
      // Counted against the clock, since a phone stops timers while its screen is off.
      const endsAt = Date.now() + seconds * 1000;
      const tick = () => {
        const left = Math.max(0, Math.ceil((endsAt - Date.now()) / 1000));
        show(left);
        countdown.classList.toggle("is-done", !left);
        status.textContent = left ? "" : countdown.dataset.done;
        if (left) return;
        clearInterval(ticker);
        if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(400);
        if (audio) beep(audio);
      };
      clearInterval(ticker);
      ticker = setInterval(tick, 250);
      tick();
    }

    show(seconds);
    if (!button) start();
    button?.addEventListener("click", () => {
      audio ??= new AudioContext(); // Browsers allow sound only after a tap.
      button.textContent = button.dataset.again;
      start();
    });
  }

  document.querySelector("[data-print]")?.addEventListener("click", () => print());
  // On a long step, the field at fault may be far below the top of the page.
  document.querySelector("[aria-invalid=true]")?.focus();
})();
