import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/", "fuzz/", ".venv/"] },
  js.configs.recommended,
  { files: ["src/playground/*.js"], languageOptions: { globals: globals.browser } },
];
