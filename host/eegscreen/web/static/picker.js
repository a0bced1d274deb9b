// Chooses recordings, and asks for a channel, a rate or a unit only when the server does.

import { call } from "./api.js";
import { $, $$, el, fill, say } from "./dom.js";

export function makePicker(root, { title, hint, limits, required = false, onChange = () => {} }) {
  root.append($("#picker").content.cloneNode(true));
  root.classList.add("picker");
  const input = $("[type=file]", root);
  const fields = $$("[name]", root);
  const more = $("button", root);
  const channels = $("datalist", root);
  const reveal = (field) => (field.closest("label").hidden = false);

  say($("[data-part=title]", root), title);
  say($("[data-part=hint]", root), hint);
  input.required = required;
  channels.id = `${root.id}-channels`;
  $("[name=channel]", root).setAttribute("list", channels.id);

  input.addEventListener("change", () => {
    // An answer that suited the last files could misread these without a sign.
    for (const field of fields) {
      field.value = "";
      field.closest("label").hidden = true;
    }
    fill(channels);
    more.hidden = !input.files.length;
    const names = [...input.files].map((file) => el("li", {}, file.name));
    fill($("ul", root), names.length > 1 && names);
    onChange();
  });
  more.addEventListener("click", () => {
    fields.forEach(reveal);
    fields[0].focus();
    more.hidden = true;
  });

  /** Post the files, the answers so far and the fields in `extra`. */
  return async function send(path, extra = {}) {
    const files = [...input.files];
    const bytes = files.reduce((sum, file) => sum + file.size, 0);
    if (files.length > limits.files || bytes > limits.bytes) throw new Error(limits.text);
    const form = new FormData();
    for (const file of files) form.append("files", file);
    for (const field of fields) if (field.value.trim()) form.append(field.name, field.value.trim());
    for (const [name, value] of Object.entries(extra)) form.append(name, value);
    try {
      return await call("POST", path, form);
    } catch (error) {
      if (error.channels) fill(channels, error.channels.map((value) => el("option", { value })));
      const asked = fields.find((field) => field.name === error.ask);
      if (asked) {
        reveal(asked);
        asked.focus();
      }
      throw error;
    }
  };
}
