"""The line across the live page that says when it is not to be believed."""

import json

_SILENCE = 3  # s without a word from the server
_LOST = "Connection lost. This page shows nothing new, and its buttons do nothing."

# It runs in the browser, since a server that has gone cannot say so.
_SCRIPT = """
const banner = document.getElementById("banner") ?? document.createElement("div");
if (!banner.id) {
  banner.id = "banner";
  document.body.append(banner);
  document.head.insertAdjacentHTML("beforeend", `<style>
    #banner { position: fixed; inset: auto 0 0; z-index: 9999; padding: 8px 12px; color: #fff;
      background: #b2182b; font: 600 15px system-ui, sans-serif; pointer-events: none }
    #banner:empty, .lost #figures, .lost #vehicles { display: none }
    .old canvas { filter: grayscale(1); opacity: 0.5 }</style>`);
}
const say = (text, lost) => {
  banner.textContent = text;
  document.body.classList.toggle("old", text !== "");
  document.body.classList.toggle("lost", lost);
};
say(%s, false);
clearTimeout(banner.watchdog);
banner.watchdog = setTimeout(() => say(%s, true), %d);
"""


def banner_script(warning: str) -> str:
    """JavaScript that shows `warning`, or nothing if it is empty. Run it at least once a second."""
    return _SCRIPT % (json.dumps(warning), json.dumps(_LOST), 1000 * _SILENCE)
