// "Enable push on this device", "Send me a test" and "Remove".
(() => {
  const section = document.getElementById("channels");
  const problem = document.getElementById("push-problem");
  const given = section.dataset;

  async function call(method, url, body) {
    const headers = { "Content-Type": "application/json", "X-CSRFToken": given.csrf };
    const reply = await fetch(url, { method, headers, body: body && JSON.stringify(body) });
    if (!reply.ok) throw new Error(Object.values(await reply.json()).flat().join(" "));
  }

  function deviceName() {
    const named = (names) => names.find((name) => navigator.userAgent.includes(name));
    const browser = named(["Firefox", "Edg", "Chrome", "Safari"])?.replace("Edg", "Edge");
    return [browser, named(["Android", "iPhone", "iPad", "Mac", "Windows", "Linux"])].filter(Boolean).join(", ");
  }

  async function enable() {
    if (!("serviceWorker" in navigator && "PushManager" in window)) return problem.append(given.unsupported);
    if ((await Notification.requestPermission()) !== "granted") return problem.append(given.denied);
    await navigator.serviceWorker.register(given.worker);
    const { pushManager } = await navigator.serviceWorker.ready;
    const options = { userVisibleOnly: true, applicationServerKey: given.key };
    const subscription = await pushManager.subscribe(options).catch(async (error) => {
      // One made under another server key stands in the way.
      if (!(await (await pushManager.getSubscription())?.unsubscribe())) throw error;
      return pushManager.subscribe(options);
    });
    await call("POST", given.devices, { ...subscription.toJSON(), name: deviceName() });
    location.reload();
  }

  section.addEventListener("click", async ({ target }) => {
    if (!target.matches("button")) return;
    problem.replaceChildren();
    try {
      if (target.id === "enable-push") await enable();
      else if (target.id === "send-test") await call("POST", given.test).then(() => htmx.trigger(document.body, "refresh"));
      else await call("DELETE", target.dataset.remove).then(() => location.reload());
    } catch (error) {
      problem.append(`${given.failed} ${error.message}`);
    }
  });
})();
