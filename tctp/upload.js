// The explorer's upload button. Jupyter drops a message that is too large, and the connection with
// it, so the size is checked here in the browser: of such a file, only the name and size are sent.
function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  const button = document.createElement("button");
  input.accept = ".csv,.tsv,.txt,.md,.xlsx,.json";
  button.className = "jupyter-widgets jupyter-button widget-upload";
  button.textContent = `Upload (up to ${model.get("most_bytes") / 1e6} MB)`;
  button.style.width = "auto";
  button.onclick = () => input.click();
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    const content = file.size > model.get("most_bytes") ? [] : [await file.arrayBuffer()];
    model.send({ name: file.name, size: file.size }, undefined, content);
    input.value = ""; // so that the same file can be chosen again after an edit
  };
  el.append(button, input);
}

export default { render };
