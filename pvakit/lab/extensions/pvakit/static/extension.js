// A prebuilt JupyterLab extension, written by hand so that pvakit needs no JavaScript toolchain.
// It changes what a Markdown cell shows, never its source. The text comes from lab/server.py.
(() => {
  const PAUSE = 250; // milliseconds without a change, before the server is asked

  /** What the server needs of a cell: its prose, or the values among its outputs. */
  function outline(model) {
    const outputs = [];
    for (let i = 0; i < (model.outputs?.length ?? 0); i++) {
      const values = model.outputs.get(i).metadata.pvakit?.values;
      if (values) outputs.push({ metadata: { pvakit: { values } } });
    }
    const source = model.type === "markdown" ? model.sharedModel.getSource() : "";
    return { cell_type: model.type, source, outputs };
  }

  /** Keep the Markdown cells of one notebook filled in. */
  function follow(notebook, ask) {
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
      const models = notebook.widgets.map((cell) => cell.model);
      const uses = (model) => model.type === "code" && /\bpvakit\b/.test(model.sharedModel.getSource());
      if (!models.some(uses)) return;
      const cells = models.map(outline);
      const body = JSON.stringify(cells);
      if (body === asked) return;
      asked = body;
      // Without an answer the cells show their source, and not numbers that may be stale.
      const texts = await ask(body).catch(() => []);
      if (body !== asked || notebook.isDisposed) return;
      const before = filled;
      filled = new Map(texts.map((text, i) => [cells[i].source, text]).filter(([source]) => source));
      for (const cell of notebook.widgets) if (cell.model.type === "markdown") show(cell, before);
    }

    notebook.modelContentChanged.connect(() => {
      clearTimeout(timer);
      timer = setTimeout(refresh, PAUSE);
    });
    refresh();
  }

  function plugins({ INotebookTracker }, { IEditorLanguageRegistry }, { ServerConnection }) {
    const sentences = {
      id: "pvakit:sentences",
      autoStart: true,
      requires: [INotebookTracker],
      activate(app, notebooks) {
        const settings = app.serviceManager.serverSettings;
        async function ask(body) {
          const address = `${settings.baseUrl.replace(/\/?$/, "/")}pvakit/prose`;
          const reply = await ServerConnection.makeRequest(address, { method: "POST", body }, settings);
          if (!reply.ok) throw new Error(reply.statusText);
          return reply.json();
        }
        notebooks.widgetAdded.connect(async (_, panel) => {
          await panel.context.ready;
          follow(panel.content, ask);
        });
      },
    };
    const quarto = {
      id: "pvakit:quarto",
      autoStart: true,
      requires: [IEditorLanguageRegistry],
      activate(_, languages) {
        if (languages.findByExtension("qmd")) return;
        const load = async () => (await languages.getLanguage("text/x-markdown")).support;
        languages.addLanguage({ name: "Quarto", mime: "text/x-quarto", extensions: ["qmd"], load });
      },
    };
    return [sentences, quarto];
  }

  // JupyterLab loads an extension as a module federation container, and shares its own packages.
  let shared;
  const load = async (name) => (await Object.values(shared[`@jupyterlab/${name}`])[0].get())();
  (window._JUPYTERLAB ??= {}).pvakit = {
    init: (scope) => void (shared = scope),
    async get() {
      const packages = await Promise.all(["notebook", "codemirror", "services"].map(load));
      return () => ({ __esModule: true, default: plugins(...packages) });
    },
  };
})();
