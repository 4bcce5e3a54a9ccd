import js from "@eslint/js";
import globals from "globals";

const STATIC = "control/treadle/dashboard/static";

// The first release's scripts are not linted. Every other script is, wherever it is added.
const RELEASED = [
  "{api,format,main,ui}.js",
  "pages/{alarms,machine,maintenance,overview,report,shift}.js",
  "parts/{controls,demo,diagram,panel,session,status,timing,trends}.js",
];

export default [
  { ignores: [".venv/", "build/", `${STATIC}/vendor/`, ...RELEASED.map((names) => `${STATIC}/${names}`)] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { "no-unused-vars": ["error", { ignoreRestSiblings: true }] },
  },
];
