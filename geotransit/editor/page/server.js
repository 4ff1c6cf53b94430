/* Talks to the server, and tells the user how that went. */
import { byId } from "./drawing.js";
import { tr } from "./words.js";

let fading;

export function say(text, trouble = false) {
  clearTimeout(fading);
  Object.assign(byId("message"), { textContent: text, hidden: !text, className: trouble ? "trouble" : "" });
  fading = setTimeout(() => say(""), 6000 + 60 * text.length);
}

export async function ask(path, body) {
  const options = body && { method: "POST", body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const reply = await fetch(`api/${path}`, options).catch(() => {
    throw new Error(tr("The editor's server has stopped. Your earlier edits are saved: start it again, and open its new link."));
  });
  const answer = await reply.json().catch(() => ({ error: tr("That failed. The terminal has the details.") }));
  if (!reply.ok) throw Object.assign(new Error(answer.error), { status: reply.status });
  return answer;
}

/* Wrap a handler, so that whatever goes wrong in it is said on the page. */
export const told = (work) => async (...given) => {
  try {
    await work(...given);
  } catch (error) {
    say(error.message, true);
  }
};
