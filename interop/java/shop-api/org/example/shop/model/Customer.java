package org.example.shop.model;

import jakarta.validation.constraints.Email;
import jakarta.validation.constraints.NotBlank;
import jakarta.validation.constraints.NotNull;
import jakarta.validation.constraints.Pattern;
import jakarta.validation.constraints.Size;
import java.util.Locale;
import lombok.Data;
import lombok.EqualsAndHashCode;
import org.example.common.Entity;

@Data
@EqualsAndHashCode(callSuper = true)
public class Customer extends Entity<Long> {
  /** As on the invoice. */
  @NotBlank
  @Size(max = 20)
  private String name;

  @Email private String email;

  @Pattern(regexp = "\\d{5}")
  private String zip;

  @NotNull(groups = Update.class)
  private Integer version;

  private Locale locale;
  private Customer referrer;
  @Deprecated private String fax;

  public interface Update {}
}
