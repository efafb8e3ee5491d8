// Comforts only: every page works without this file.
"use strict";

// A part with data-live="SECONDS" follows the server. When it is gone there, the whole page is loaded again.
async function follow(id, seconds) {
  const offline = document.getElementById("offline");
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    if (document.hidden) continue;
    try {
      const answer = await fetch(location.href, { headers: { "Hyoko-Refresh": "1" } });
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      const [shown, fresh] = [document, page].map((root) => root.getElementById(id));
      if (!fresh && answer.ok) return location.replace(location.href);
      offline.hidden = answer.ok;
      if (fresh && !fresh.isEqualNode(shown)) shown.replaceWith(fresh);
    } catch {
      offline.hidden = false;
    }
  }
}

for (const part of document.querySelectorAll("[data-live]")) follow(part.id, Number(part.dataset.live));

// Too large an upload is refused here, before it is sent. The server checks again.
document.addEventListener("change", ({ target }) => {
  if (target.type !== "file") return;
  const inputs = [...target.form.querySelectorAll("input[type=file]")];
  const bytes = inputs.flatMap((input) => [...input.files]).reduce((sum, file) => sum + file.size, 0);
  for (const input of inputs) input.setCustomValidity("");
  if (bytes > Number(target.form.dataset.limit)) target.setCustomValidity(target.form.dataset.tooLarge);
  target.reportValidity();
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter: button } = event;
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return event.preventDefault();
  if (form.dataset.limit && button) button.textContent = button.dataset.busy;
});
