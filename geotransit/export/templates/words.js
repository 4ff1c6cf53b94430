/* The reader's language. A message must be a literal, so that the catalogues find it. */

let language = { tag: "en", messages: {} };

export function speak(given) {
  language = given;
}

export const number = (value, options) => value.toLocaleString(language.tag, options);

export function tr(message, values = {}) {
  const written = (_, name) => (typeof values[name] === "number" ? number(values[name]) : values[name]);
  return (language.messages[message] ?? message).replace(/\{(\w+)\}/g, written);
}
