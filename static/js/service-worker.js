// Shows pushes, and opens their link.
self.addEventListener("install", () => self.skipWaiting());

self.addEventListener("push", (event) => {
  // Always shown, even with Vitara in front: Safari revokes a subscription after silent pushes.
  let message = {};
  try {
    message = event.data.json();
  } catch {
    // An unreadable push is still worth a look at the queue.
  }
  const options = { body: message.headline, tag: message.tag, data: { url: message.url ?? "/" }, requireInteraction: true };
  event.waitUntil(self.registration.showNotification("Vitara", options));
});

self.addEventListener("notificationclick", (event) => {
  event.notification.close();
  // A new window, since an open one may hold a half-typed note.
  event.waitUntil(self.clients.openWindow(event.notification.data.url));
});
