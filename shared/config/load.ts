/** Reads a configuration. Both functions fail with a `FileError`, whose message is ready to print. */
import type { Config } from './model.ts';
import { loadYaml, parseYaml } from './read/yaml.ts';
import { ConfigFile, resolveConfig } from './schema.ts';

const FORMAT = { schema: ConfigFile, resolve: resolveConfig };

/** Paths in the text are relative to the folder of `fileName`. */
export function parseConfig(text: string, fileName: string): Config {
  return parseYaml(text, fileName, FORMAT);
}

export function loadConfig(path: string): Promise<Config> {
  return loadYaml(path, FORMAT);
}
