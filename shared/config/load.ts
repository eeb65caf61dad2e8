/** Reads a configuration. Both functions fail with a `FileError`, whose message is ready to print. */
import type { Config } from './model.ts';
import { loadYaml, parseYaml } from './read/yaml.ts';
import { ConfigFile, resolveConfig } from './schema.ts';

const FORMAT = { schema: ConfigFile, resolve: resolveConfig };

/** Paths in the text are relative to the folder of `fileName`. */
export function parseConfig(text: string, fileName: string): Config {
  return parseYaml(text, fileName, FORMAT);
}

/** `onFile` hears of each file that the configuration names, before that is read. */
export function loadConfig(path: string, onFile: (path: string) => void = () => {}): Promise<Config> {
  const resolve: typeof resolveConfig = (written, reading) => {
    const file = (name: string): string => {
      onFile(reading.file(name));
      return reading.file(name);
    };
    return resolveConfig(written, { ...reading, file });
  };
  return loadYaml(path, { ...FORMAT, resolve });
}
