package org.example.shop.api;

import jakarta.validation.constraints.Max;
import jakarta.validation.constraints.Min;
import jakarta.validation.constraints.NotNull;
import org.example.common.Crud;
import org.example.common.Page;
import org.example.common.Result;
import org.example.common.Tree;
import org.example.shop.model.Customer;

/** The people who buy. */
public interface Customers extends Crud<Customer, Long> {
  @Override
  int count(Long[] ids);

  int count(String name);

  Result<Page<Customer>> search(@NotNull String text, @Min(1) @Max(100) int size);

  Result<Tree<Customer>> referrals(Long... ids);

  /** @deprecated Use {@link #search}. */
  @Deprecated
  Result<Void> ping();
}
