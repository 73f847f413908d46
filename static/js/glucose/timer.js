// A countdown that is always worked out from the clock, so a reload or a locked screen cannot put it wrong.
self.GlucoseTimer = ({ onTick, words }) => {
  let running = null;

  async function remind(body) {
    navigator.vibrate?.([300, 150, 300]);
    if (self.Notification?.permission !== "granted") return;
    const worker = await navigator.serviceWorker?.getRegistration();
    worker?.showNotification("Vitara", { body, tag: "glucose-timer", renotify: true, data: { url: location.href } });
  }

  const passed = ({ from, until }) => [(from + until) / 2, until].filter((moment) => moment <= Date.now()).length;

  function tick() {
    if (!running) return;
    if (passed(running) > running.reminded) {
      running.reminded = passed(running);
      remind(running.reminded === 1 ? words.halfway : words.timeUp);
    }
    const seconds = Math.max(0, Math.ceil((running.until - Date.now()) / 1000));
    const [hours, ...rest] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
    const clock = [...(hours ? [hours] : []), ...rest.map((part) => String(part).padStart(2, "0"))].join(":");
    onTick({ clock, isUp: !seconds, done: (Date.now() - running.from) / (running.until - running.from) });
  }

  setInterval(tick, 500);
  document.addEventListener("visibilitychange", tick);

  return function set(span) {
    const reminded = span && (running?.id === span.id ? running.reminded : passed(span));
    running = span && { ...span, reminded };
    tick();
  };
};
