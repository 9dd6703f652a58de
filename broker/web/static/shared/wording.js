// Numbers, times and the service's messages, as the page says them.

/** The library's advice names flags and functions, which someone at a browser does not have. */
const REWORDINGS = [
  [/Bind it with -n (\S+)=URI \(or in namespaces\)/, "Bind it under Namespaces as $1=URI"],
  [/Lenient mode \(--lenient\)/, "A feed that the operator has made lenient"],
  [/ ?--records, or xfilter\.records.*? among it\./, ""],
  [/: xfilter\.records splits them/, ""],
];

export const inOurTerms = (message) => REWORDINGS.reduce((text, rewording) => text.replace(...rewording), message);

export const number = (value) => value.toLocaleString("en");
export const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
export const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
export const duration = (seconds) => (seconds < 1 ? `${short(seconds * 1000)} ms` : `${short(seconds)} s`);
export const clip = (text, length) => (text.length > length ? `${text.slice(0, length)}…` : text);

/** From seconds since 1970. It has the day unless that is today. */
export function moment(seconds) {
  const date = new Date(seconds * 1000);
  const day = date.toDateString() === new Date().toDateString() ? {} : { day: "numeric", month: "short" };
  return date.toLocaleString([], { ...day, hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" });
}

export const now = () => Date.now() / 1000;
