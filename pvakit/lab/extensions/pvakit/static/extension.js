// A prebuilt JupyterLab extension, written by hand so that pvakit needs no JavaScript toolchain.
// It changes what a Markdown cell shows, never its source. The text comes from lab/server.py.
// After a change, raise the number after this file's name in package.json: browsers cache it.
(() => {
  const PAUSE = 250; // milliseconds without a change, before the server is asked
  const WATCH = 1500; // milliseconds between looks at the files that are open
  const LEFT_OUT = "notebook-only";
  const STYLE = `
    .jp-Cell:has(> .pvakit-place) { position: relative; padding-top: 24px !important }
    .pvakit-place { position: absolute; top: 4px; left: 85px; padding: 0 6px; font-size: 11px;
      color: var(--jp-ui-font-color2); border-left: 3px solid var(--jp-border-color1) }
    .pvakit-place.reaches { color: var(--jp-ui-font-color1); border-color: var(--jp-success-color1) }
    .pvakit-place button { margin-left: 6px; padding: 0; border: 0; background: none;
      font: inherit; color: var(--jp-content-link-color); cursor: pointer }
    .pvakit-copy { cursor: copy; user-select: all }
    .pvakit-copy.copied::after { content: " copied"; color: var(--jp-success-color1) }`;

  /** What the server needs of a cell: its source, its tags, and what it hands to the chapter. */
  function outline(model) {
    const outputs = [];
    for (let i = 0; i < (model.outputs?.length ?? 0); i++) {
      const { kind, name, values } = model.outputs.get(i).metadata.pvakit ?? {};
      if (kind) outputs.push({ metadata: { pvakit: { kind, name, values } } });
    }
    const metadata = { tags: model.getMetadata("tags") ?? [] };
    return { cell_type: model.type, source: model.sharedModel.getSource(), metadata, outputs };
  }

  function element(tag, properties, ...children) {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children);
    return node;
  }

  /** Say above a cell whether it reaches the chapter, with a button that changes that. */
  function label(cell, place) {
    const old = cell.node.querySelector(":scope > .pvakit-place");
    if (old?.place === JSON.stringify(place)) return;
    old?.remove();
    if (!place) return;
    function onclick() {
      const tags = cell.model.getMetadata("tags") ?? [];
      const others = tags.filter((tag) => tag !== LEFT_OUT);
      cell.model.setMetadata("tags", tags.includes(LEFT_OUT) ? others : [...tags, LEFT_OUT]);
    }
    const className = `pvakit-place ${place.reaches ? "reaches" : ""}`;
    const button = place.action ? [element("button", { onclick }, place.action)] : [];
    cell.node.append(element("div", { className, place: JSON.stringify(place) }, place.text, ...button));
  }

  /** Keep the cells of one notebook filled in and labelled. */
  function follow({ content: notebook, context }, ask) {
    const wrapped = new WeakSet();
    let filled = new Map(); // from a cell's source to its readable text
    let asked, timer;
    const markdown = (text) => notebook.rendermime.createModel({ data: { "text/markdown": text } });

    function show(cell, before) {
      const { renderer } = cell;
      if (!wrapped.has(renderer)) {
        wrapped.add(renderer);
        const render = renderer.renderModel.bind(renderer);
        renderer.renderModel = (model) => {
          const text = filled.get(model.data["text/markdown"]);
          return render(text === undefined ? model : markdown(text));
        };
      }
      const source = cell.model.sharedModel.getSource();
      if ((filled.get(source) ?? source) !== (before.get(source) ?? source)) {
        renderer.renderModel(markdown(source));
      }
    }

    async function refresh() {
      const widgets = [...notebook.widgets];
      const cells = widgets.map((cell) => outline(cell.model));
      if (!cells.some((cell) => cell.cell_type === "code" && /\bpvakit\b/.test(cell.source))) return;
      const body = JSON.stringify({ path: context.localPath, cells });
      if (body === asked) return;
      asked = body;
      // Without an answer the cells show their source, and not numbers that may be stale.
      const { texts = [], places = [] } = await ask(body).catch(() => ({}));
      if (body !== asked || notebook.isDisposed) return;
      const before = filled;
      filled = new Map(texts.map((text, i) => [cells[i].source, text]).filter(([, text]) => text));
      widgets.forEach((cell, i) => {
        if (cell.isDisposed) return;
        if (cell.model.type === "markdown") show(cell, before);
        label(cell, places[i]);
      });
    }

    notebook.modelContentChanged.connect(() => {
      clearTimeout(timer);
      timer = setTimeout(refresh, PAUSE);
    });
    notebook.node.addEventListener("focusin", ({ relatedTarget }) => {
      if (notebook.node.contains(relatedTarget)) return;
      asked = undefined; // a build may have run meanwhile
      refresh();
    });
    refresh();
  }

  /** Read a file again if a build or an update has replaced it, unless it has unsaved edits. */
  async function reread(tab, contents) {
    const { context } = tab;
    const known = context?.contentsModel;
    if (!known || (known.type === "notebook" && !known.path.includes("_output/"))) return;
    const gone = (error) => (error.response?.status === 404 ? null : known);
    const now = await contents.get(context.path, { content: false }).catch(gone);
    if (context.isDisposed || context.model.dirty) return;
    // A build that was asked for fewer formats sets the others aside.
    if (!now) return known.path.includes("_output/") && tab.close();
    const savedMeanwhile = context.contentsModel.last_modified !== known.last_modified;
    if (!savedMeanwhile && now.last_modified !== known.last_modified) await context.revert();
  }

  async function copy({ target }) {
    const name = target.closest?.(".pvakit-copy");
    if (!name) return;
    await navigator.clipboard?.writeText(name.textContent);
    name.classList.toggle("copied", Boolean(navigator.clipboard));
    setTimeout(() => name.classList.remove("copied"), 1500);
  }

  function plugins(notebook, codemirror, services, docregistry, lumino) {
    const cells = {
      id: "pvakit:cells",
      autoStart: true,
      requires: [notebook.INotebookTracker],
      activate(app, notebooks) {
        const settings = app.serviceManager.serverSettings;
        async function ask(body) {
          const address = `${settings.baseUrl.replace(/\/?$/, "/")}pvakit/cells`;
          const request = { method: "POST", body };
          const reply = await services.ServerConnection.makeRequest(address, request, settings);
          if (!reply.ok) throw new Error(reply.statusText);
          return reply.json();
        }
        notebooks.widgetAdded.connect(async (_, panel) => {
          await panel.context.ready;
          follow(panel, ask);
        });
        document.head.append(element("style", {}, STYLE));
        document.addEventListener("click", copy);
      },
    };
    const files = {
      id: "pvakit:files",
      autoStart: true,
      activate(app) {
        // JupyterLab would open these as text, and fail.
        class Download extends docregistry.ABCWidgetFactory {
          createNewWidget(context) {
            const link = element("a", { download: "" }, `Download ${context.path.split("/").pop()}`);
            app.serviceManager.contents.getDownloadUrl(context.path).then((url) => (link.href = url));
            const text = element("p", {}, link, " to open it in Word or Excel.");
            const node = element("div", { className: "jp-RenderedHTMLCommon", style: "padding: 2em" }, text);
            return new docregistry.DocumentWidget({ context, content: new lumino.Widget({ node }) });
          }
        }
        const extensions = [".docx", ".xlsx", ".xlsm"];
        if (extensions.every((end) => !app.docRegistry.getFileTypesForPath(`a${end}`).length)) {
          const office = { fileTypes: ["office"], defaultFor: ["office"], modelName: "base64" };
          app.docRegistry.addFileType({ name: "office", extensions, fileFormat: "base64" });
          app.docRegistry.addWidgetFactory(new Download({ name: "Download", readOnly: true, ...office }));
        }
        (async function watch() {
          const tabs = [...app.shell.widgets("main")];
          const { contents } = app.serviceManager;
          if (!document.hidden) await Promise.allSettled(tabs.map((tab) => reread(tab, contents)));
          setTimeout(watch, WATCH);
        })();
      },
    };
    const quarto = {
      id: "pvakit:quarto",
      autoStart: true,
      requires: [codemirror.IEditorLanguageRegistry],
      activate(_, languages) {
        if (languages.findByExtension("qmd")) return;
        const load = async () => (await languages.getLanguage("text/x-markdown")).support;
        languages.addLanguage({ name: "Quarto", mime: "text/x-quarto", extensions: ["qmd"], load });
      },
    };
    return [cells, files, quarto];
  }

  // JupyterLab loads an extension as a module federation container, and shares its own packages.
  let shared;
  const load = async (name) => (await Object.values(shared[name])[0].get())();
  (window._JUPYTERLAB ??= {}).pvakit = {
    init: (scope) => void (shared = scope),
    async get() {
      const ours = ["notebook", "codemirror", "services", "docregistry"];
      const names = [...ours.map((name) => `@jupyterlab/${name}`), "@lumino/widgets"];
      const packages = await Promise.all(names.map(load));
      return () => ({ __esModule: true, default: plugins(...packages) });
    },
  };
})();
