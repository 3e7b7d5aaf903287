package org.example.shop.model;

import jakarta.validation.constraints.DecimalMin;
import jakarta.validation.constraints.NotNull;
import java.io.Serializable;
import java.math.BigDecimal;
import java.util.Currency;

public record Money(@NotNull @DecimalMin("0") BigDecimal amount, Currency currency) implements Serializable {}
