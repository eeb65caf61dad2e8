/** Turns the kernel's refusal into a sentence that says what to grant. */
export function explainRefusal(
  error: unknown,
  capability: 'CAP_NET_RAW' | 'CAP_NET_ADMIN',
  what: string,
): Error {
  const { code, message } = error as NodeJS.ErrnoException;
  const reason =
    code === 'EPERM' || code === 'EACCES'
      ? `that needs the capability ${capability}. Run as root, or grant it (AmbientCapabilities in systemd, securityContext.capabilities in Kubernetes)`
      : message;
  return Object.assign(new Error(`Cannot ${what}: ${reason}.`, { cause: error }), { code });
}

export function needing<T>(
  capability: Parameters<typeof explainRefusal>[1],
  what: string,
  action: () => T,
): T {
  try {
    return action();
  } catch (error) {
    throw explainRefusal(error, capability, what);
  }
}
