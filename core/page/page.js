// What Streamlit's widgets cannot do. The page works without it, but for the copy button.
if (!window.markovPsa) {
  window.markovPsa = true;
  const on = (name, handler) => document.addEventListener(name, handler, true);
  const runButton = () => document.querySelector(".st-key-run button");

  on("click", async ({ target }) => {
    if (!target.matches(".copy-link button")) return;
    const field = target.previousElementSibling;
    field.select();
    let copied = true;
    try {
      await navigator.clipboard.writeText(field.value);
    } catch {
      copied = document.execCommand("copy"); // a site without HTTPS has no clipboard API
    }
    target.textContent = copied ? "Copied" : "Copy it by hand";
    setTimeout(() => (target.textContent = "Copy link"), 2000);
  });

  // On a phone the sidebar covers the results.
  on("click", ({ target }) => {
    if (!target.closest(".st-key-run button") || innerWidth >= 768) return;
    setTimeout(() => document.querySelector("[data-testid=stSidebarCollapseButton] button")?.click());
  });

  on("keyup", ({ key, target }) => {
    if (key === "Enter" && target.matches(".st-key-inputs input")) runButton()?.click();
  });

  // A browser drops what does not belong in a number box, which makes 19950 of 199,50.
  const box = (target) => target.closest("[data-testid=stNumberInput]");
  let taken = false;
  on("input", () => (taken = true));
  on("keydown", ({ key, target, ctrlKey, metaKey }) => {
    if (!box(target) || key.length !== 1 || ctrlKey || metaKey) return;
    taken = false;
    setTimeout(() => taken || /\d/.test(key) || box(target).setAttribute("data-dropped", key));
  });
  on("paste", ({ target, clipboardData }) => {
    const odd = clipboardData.getData("text").trim().match(/[^\d.eE+-]/);
    if (odd) box(target)?.setAttribute("data-dropped", odd[0]);
  });
  on("focusin", ({ target }) => box(target)?.removeAttribute("data-dropped"));

  // Back and Forward open the earlier link afresh.
  addEventListener("popstate", () => location.reload());
}
