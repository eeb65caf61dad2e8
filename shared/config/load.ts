/** Reads a configuration. Both functions fail with a `FileError`, whose message is ready to print. */
import type { Config } from './model.ts';
import { readPrefixFiles } from './filters/prefix-files.ts';
import { FileError } from './read/problem.ts';
import { loadYaml, parseYaml } from './read/yaml.ts';
import { ConfigFile, resolveConfig } from './schema.ts';

const FORMAT = { schema: ConfigFile, resolve: resolveConfig };

/** Paths in the text are relative to the folder of `fileName`. */
export function parseConfig(text: string, fileName: string): Config {
  const config = parseYaml(text, fileName, FORMAT);
  if (Object.values(config.policy.prefixSets).every(({ files }) => files.length === 0)) return config;
  throw new FileError(
    `${fileName}: prefix sets can name files only in a configuration that is itself a file.`,
  );
}

/** `onFile` hears of each file that the configuration names, before that is read. */
export async function loadConfig(path: string, onFile: (path: string) => void = () => {}): Promise<Config> {
  const resolve: typeof resolveConfig = (written, reading) => {
    const file = (name: string): string => {
      onFile(reading.file(name));
      return reading.file(name);
    };
    return resolveConfig(written, { ...reading, file });
  };
  const config = await loadYaml(path, { ...FORMAT, resolve });
  return { ...config, policy: await readPrefixFiles(config.policy) };
}
