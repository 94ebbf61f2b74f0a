// Fetches this page again and again, and shows it. Says so when the service does not answer.
(() => {
  const PATIENCE_MS = 4000;
  const MISSES_ALLOWED = 1; // a busy port may drop one request
  let shown = "", misses = 0;

  async function fetchPage() {
    const options = { cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) };
    const reply = await fetch(location.href, options);
    const text = await reply.text();
    const page = new DOMParser().parseFromString(text, "text/html");
    if (!reply.ok || !page.querySelector("main[data-refresh-s]")) throw new Error("not our page");
    if (text !== shown) {
      document.title = page.title;
      document.body.replaceWith(page.body);
    }
    shown = text;
  }

  function showNoAnswer() {
    if (document.body.classList.contains("gone")) return;
    document.body.classList.add("gone");
    document.title = `NO ANSWER: ${document.title}`;
    shown = "";
  }

  async function refresh() {
    try {
      await fetchPage();
      misses = 0;
    } catch {
      if (++misses > MISSES_ALLOWED) showNoAnswer();
    }
    refreshLater();
  }

  function refreshLater() {
    const seconds = misses === 1 ? 1 : document.querySelector("main").dataset.refreshS;
    setTimeout(refresh, 1000 * seconds);
  }

  refreshLater();
})();
