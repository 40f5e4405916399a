import type { ComponentProps } from 'react';

/** A `disabled` button would drop the keyboard's focus on reaching the last page. This one keeps it. */
export function PageButton({ disabled, onClick, ...rest }: ComponentProps<'button'>) {
  return <button type="button" aria-disabled={disabled} onClick={disabled ? undefined : onClick} {...rest} />;
}
