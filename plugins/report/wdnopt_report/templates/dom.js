document.documentElement.classList.add("has-script");

const find = (selector, within = document) => within.querySelector(selector);
const findAll = (selector, within = document) => [...within.querySelectorAll(selector)];
const storedIn = (script) => JSON.parse(script.textContent);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// Strings become text nodes, never markup: an id may hold anything.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
