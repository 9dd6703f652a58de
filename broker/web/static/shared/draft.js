// The work in this tab, kept across a reload. Each owner has a draft of its own.

let prefix;

export function openDraft(owner) {
  prefix = `xfilter-draft/${owner ?? ""}/`;
}

export const recall = (name) => JSON.parse(sessionStorage.getItem(prefix + name));

/** False if the browser has no room for it. */
export function keep(name, value) {
  try {
    sessionStorage.setItem(prefix + name, JSON.stringify(value));
    return true;
  } catch {
    sessionStorage.removeItem(prefix + name);
    return false;
  }
}

export const discardDraft = () => sessionStorage.clear();
