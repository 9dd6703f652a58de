// A match as entries to read: for each node a title and a link, and its XML on demand.

import { badge, button, element, hint } from "../shared/dom.js";
import { clip, counted, moment } from "../shared/wording.js";

const NODES_AT_FIRST = 5;
const NODES_AT_A_TIME = 50;
const LONGEST_TEXT = 300;
const LONGEST_XML = 100_000;

// What DOMParser makes is inert, and only text is taken from it.
const policy = window.trustedTypes?.createPolicy("inert-xml", { createHTML: (xml) => xml });

export function matchRow({ feed, count, index, replayed, truncated, nodes = [], time }) {
  const when = Object.assign(element("time", moment(time)), { dateTime: new Date(time * 1000).toISOString() });
  const about = element(
    "div.heading.about",
    element("span.feed.clipped", feed),
    replayed && badge("replayed", "warn"),
    truncated && badge("truncated", "warn"),
    hint(index === undefined ? counted(count, "node") : `node ${index + 1} of ${count}`),
    when,
  );
  return element("li.entry", about, ...entries(nodes, NODES_AT_FIRST));
}

function entries(nodes, shown) {
  const rest = nodes.slice(shown);
  const showMore = ({ target }) => {
    const more = entries(rest, NODES_AT_A_TIME);
    target.replaceWith(...more);
    more[0].querySelector("button").focus();
  };
  const more = rest.length && button("button.quiet.small", showMore, `${counted(rest.length, "more node")}`);
  return [...nodes.slice(0, shown).map(entry), more].filter(Boolean);
}

function entry(node) {
  const { title, link, ...others } = { ...customaryFields(node), ...presentFields(node) };
  const label = tidy(title ?? node.text) || node.name;
  const xml = Object.assign(element("pre"), { hidden: true });
  const toggle = button("button.quiet.small", () => {
    xml.textContent = clip(node.xml, LONGEST_XML);
    toggle.ariaExpanded = xml.hidden;
    xml.hidden = !xml.hidden;
  });
  Object.assign(toggle, { textContent: "XML", ariaExpanded: false });
  const href = webAddress(link);
  const name = href ? Object.assign(element("a.title", label), { href, target: "_blank", rel: "noreferrer" }) : null;
  const values = Object.entries(link && !href ? { link, ...others } : others);
  return element(
    "div.node",
    element("div.heading", name ?? element("span.title", label), toggle),
    ...values.map(([field, value]) => element("div.hint.clipped", `${field}: ${tidy(value)}`)),
    xml,
  );
}

const tidy = (text) => clip(text.trim().replace(/\s+/g, " "), LONGEST_TEXT);
const presentFields = ({ fields = {} }) => Object.fromEntries(Object.entries(fields).filter(([, value]) => value));

/** Where the subscription names no title or link: those of an item of RSS, an entry of Atom and their like. */
function customaryFields({ kind, xml, fields = {} }) {
  if (kind !== "element" || xml.length > LONGEST_XML || ("title" in fields && "link" in fields)) return {};
  const root = new DOMParser().parseFromString(policy?.createHTML(xml) ?? xml, "application/xml").documentElement;
  const named = (...names) => [...root.children].filter((child) => names.includes(child.localName));
  const link = named("link", "web").find((one) => (one.getAttribute("rel") ?? "alternate") === "alternate");
  return {
    title: named("title", "headline")[0]?.textContent || undefined,
    link: link?.getAttribute("href") ?? link?.textContent,
  };
}

/** Any other scheme, such as `javascript:`, stays text. */
function webAddress(link = "") {
  return /^https?:\/\//i.test(link.trim()) && URL.canParse(link) ? new URL(link).href : null;
}
